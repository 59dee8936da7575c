// The commands that run a gateway, or ask one.
import type { Command } from 'commander';
import { CONFIG_FLAG, examples, JSON_FLAG, origin, port } from './support/flags.js';

export function addGatewayCommands(program: Command): void {
  program
    .command('serve')
    .description('run the gateway')
    .option('--host <address>', 'the address to listen on; any but loopback needs a caller (default: 127.0.0.1)')
    .option('--port <number>', 'the port to listen on (default: 7676)', port)
    .option(...CONFIG_FLAG)
    .addHelpText(...examples('postern serve', 'postern serve --port 8080 --config postern.yaml'))
    .action(async (options: object) => (await import('./serve.js')).serve(options));

  program
    .command('run')
    .description("run an agent with the gateway's base URLs in its environment, and without the vault key")
    .argument('<command>')
    .argument('[argument...]')
    .usage('[options] -- <command> [argument...]')
    .showHelpAfterError('Put -- before the command: postern run -- python agent.py')
    .option(...CONFIG_FLAG)
    .addHelpText(
      ...examples('postern run -- python agent.py', "postern run -- sh -c 'curl $POSTERN_URL/_postern/guide'"),
    )
    .action(async (command: string, args: string[], options: object) =>
      (await import('./run.js')).run(command, args, options),
    );

  program
    .command('mcp')
    .description('serve the tools of the Model Context Protocol on standard input and output')
    .option(...CONFIG_FLAG)
    .addHelpText(...examples('POSTERN_TOKEN=pst_… postern mcp'))
    .action(async (options: object) => (await import('./mcp.js')).mcp(options));

  program
    .command('status')
    .description("show each account's state, the quota used, and the next slots")
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern status --json'))
    .action(async (options: object) => (await import('./status.js')).status(options));

  program
    .command('guide')
    .description('print what an agent needs to know')
    .argument('[platform]', '<platform> or <platform>@<account> (default: an overview)')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern guide', 'postern guide moldium@work'))
    .action(async (address: string | undefined, options: object) =>
      (await import('./guide.js')).guide(address, options),
    );

  program
    .command('open')
    .alias('dashboard')
    .description('sign in to the dashboard, by a link that works once')
    .option('--print', 'only print the link')
    .option('--url <origin>', 'the address at which your browser reaches the gateway', origin)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern open', 'postern open --print --url http://localhost:8080'))
    .action(async (options: object) => (await import('./open.js')).open(options));

  program
    .command('doctor')
    .description("check the config, the vault, file modes, the clock and each account's login")
    .option('--offline', 'ask no platform')
    .option(...CONFIG_FLAG)
    .option(...JSON_FLAG)
    .addHelpText(...examples('postern doctor --offline'))
    .action(async (options: object) => (await import('./doctor.js')).doctor(options));

  program
    .command('sandbox')
    .description('run simulated platforms to rehearse an agent against')
    .option('--port <number>', 'the first of consecutive ports, one for each platform (default: free ports)', port)
    .option('--gateway', 'also run a gateway in front of them, with an account on each')
    .option('--token-file <file>', 'give that gateway a caller, and write its token here')
    .option('--config <file>', 'a config whose "server" settings that gateway takes')
    .addHelpText(...examples('postern sandbox --port 9100', 'postern sandbox --gateway'))
    .action(async (options: object) => (await import('./sandbox.js')).sandbox(options));

  program
    .command('demo')
    .description('run the gateway in front of the sandbox, with throwaway accounts')
    .option('--port <number>', 'the port to listen on (default: 7676, or a free one)', port)
    .addHelpText(...examples('postern demo'))
    .action(async (options: { port?: number }) => (await import('./demo.js')).demo(options));
}
