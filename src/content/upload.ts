import { readForm, type Problem, type Upload } from '../kit/index.js';

export async function uploadProblems(rule: Upload, contentType: string, body: Buffer): Promise<Problem[]> {
  const { field, types, maxBytes } = rule;
  const usage = `Send multipart/form-data with the file in "${field}": curl -F '${field}=@FILE;type=${types[0] ?? ''}'.`;
  const problem = (message: string, hint = usage) => [{ field, message, hint }];

  const form = await readForm(contentType, body);
  if (!form) return problem('The body is not a multipart form');
  const file = form.get(field);
  if (file === null || typeof file === 'string') return problem(`The form has no file named "${field}"`);
  if (!types.includes(file.type)) return problem(`The file's declared type is not one of ${types.join(', ')}`);
  if (file.size === 0) return problem('The file is empty');
  if (file.size > maxBytes)
    return problem(`The file has ${file.size} bytes, and the limit is ${maxBytes}`, 'Shrink it.');
  return [];
}
