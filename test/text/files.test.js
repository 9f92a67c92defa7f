import { describe, expect, it } from 'vitest';
import { decodeDocument, decodePassphrase } from '../../src/core/text/decode.js';
import { readJson } from '../../src/core/text/json.js';

const latin1 = (text) => Buffer.from(text, 'latin1');

describe('a document', () => {
  it.each([
    ['two byte-order marks', Buffer.from('\ufeff\ufeff{}\r\n'), '{}\n'],
    ["DOS's end-of-file mark", Buffer.from('{}\r\n\x1a'), '{}\n'],
    ['a Markdown fence', Buffer.from('```json\n{}\n```\n'), '\n{}\n'],
    ['a code page in comments', latin1('# café\r\ndeny sign_event:5 # é\r\n'), '#\ndeny sign_event:5 #\n'],
  ])('is read with %s', (_, bytes, text) => {
    expect(decodeDocument(bytes, 'The file')).toBe(text);
  });

  it('is refused, by its line, with a code page in a value', () => {
    expect(() => decodeDocument(latin1('{\n"content": "#café"}'), 'The file')).toThrow('UTF-16 text (line 2)');
  });
});

it.each([
  [Buffer.from('\ufeffcafé au lait\r\n'), 'café au lait', []],
  [Buffer.from('café au lait \n  \n'), 'café au lait \n  ', ['café au lait']],
  [Buffer.from('"café au lait" \r\n'), '"café au lait" ', ['"café au lait"', 'café au lait']],
  [Buffer.from('# vault\ncafé au lait\n'), '# vault\ncafé au lait', ['# vault', 'café au lait']],
  [latin1('café au lait\r\n'), undefined, ['café au lait']],
])('keeps a passphrase file exact, and guesses apart (%#)', (bytes, exact, guesses) => {
  expect(decodePassphrase(bytes)).toEqual({ exact, guesses });
});

describe("the owner's JSON", () => {
  it('is read, whatever its strings hold', () => {
    expect(readJson('{"a": ",} // “"}', 'The event')).toEqual({ a: ',} // “' });
  });

  it.each([
    ['{"kind":1,"content":"private",}', 'line 1 has a trailing comma'],
    ['{\n"a": "\\",] private",\n"tags": [[],\n]}', 'line 3 has a trailing comma'],
    ['{"kind":1},\n', 'trailing comma'],
    ['{\n// private\n"kind":1}', 'line 2 has a comment'],
    ['{“kind”:1}', 'curly or single quotes'],
    ['{"kind":\u00a01}', 'invisible character'],
    ['{"kind":NaN}', 'a value that JSON lacks'],
    ['{kind:1}', 'a name without quotes'],
    ['{"kind":1\n"content":"private"}', 'line 1 lacks a comma'],
    ['{"content":"private\nwords"}', 'line 1 has a string that does not end'],
    ['{"kind":1', 'that it is whole'],
    ['private', 'does not start with {'],
    [' \n', 'it is empty'],
  ])('names the fault in %j, and quotes nothing', (text, fault) => {
    expect(() => readJson(text, 'The event')).toThrow(fault);
    expect(() => readJson(text, 'The event')).not.toThrow('private');
  });
});
