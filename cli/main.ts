#!/usr/bin/env node
import { Command, InvalidArgumentError } from 'commander';
import { SetupError } from '../src/errors.js';
import { VERSION } from '../src/version.js';
import type { ImportOptions } from './import.js';
import type { ServeOptions } from './serve.js';

function port(text: string): number {
  if (/^\d{1,5}$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError('A port is a number from 0 to 65535.');
}

// Each command is loaded when it is run, so that none pays for the others' libraries.
const program = new Command('postern')
  .description("A local gateway that adds each platform's auth, keeps to its limits, and reads posts back.")
  .version(VERSION);

program
  .command('serve')
  .description('run the gateway')
  .option('--host <address>', 'the loopback address to listen on (default: 127.0.0.1)')
  .option('--port <number>', 'the port to listen on (default: 7676)', port)
  .option('--config <file>', 'a YAML or JSON config (default: postern.yaml in the data folder)')
  .action(async (options: ServeOptions) => (await import('./serve.js')).serve(options));

program
  .command('import')
  .description("put an account's credentials into the vault")
  .argument('<platform>', 'the id of the platform')
  .argument('<path...>', 'a file, a folder, or - for standard input')
  .option('--account <name>', 'the name to store it under (default: "default")')
  .option('--replace', 'discard other credentials that are stored under that name')
  .action(async (platform: string, paths: string[], options: ImportOptions) =>
    (await import('./import.js')).importCommand(platform, paths, options),
  );

program
  .command('accounts')
  .description('list the accounts in the vault')
  .option('--json', 'print JSON')
  .action(async (options: { json?: boolean }) => (await import('./accounts.js')).accounts(options));

program
  .command('sandbox')
  .description('run simulated platforms to rehearse an agent against')
  .option('--port <number>', 'the first of consecutive ports, one for each platform (default: free ports)', port)
  .action(async (options: { port?: number }) => (await import('./sandbox.js')).sandbox(options));

program
  .command('demo')
  .description('run the gateway in front of the sandbox, with throwaway accounts')
  .option('--port <number>', 'the port to listen on (default: 7676, or a free one)', port)
  .action(async (options: { port?: number }) => (await import('./demo.js')).demo(options));

try {
  await program.parseAsync();
} catch (error) {
  if (!(error instanceof SetupError)) throw error;
  console.error(`postern: ${error.message}`);
  process.exitCode = 1;
}
