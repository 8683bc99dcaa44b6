import { expect } from 'vitest';
import { project } from '../support/project.js';

/** Runs a project that must be refused before anything runs, and gives the error. */
export async function refusal(files, args = []) {
  const { code, result } = await project(files).json(args);
  expect({ code, assurances: result.assurances }).toEqual({ code: 2, assurances: [] });
  expect(result.error.message).not.toMatch(/^\s+at /m);
  return {
    ...result.error,
    place: [result.error.file, result.error.line].filter(Boolean).join(':'),
  };
}

const crlf = (text) => text.replaceAll('\n', '\r\n');

/** The ways in which editors and PowerShell save the same text. */
export const savedAs = {
  'UTF-8': (text) => Buffer.from(text),
  'a BOM and CRLF': (text) => Buffer.from(`\uFEFF${crlf(text)}`),
  'UTF-16': (text) => Buffer.from(`\uFEFF${crlf(text)}`, 'utf16le'),
  'big-endian UTF-16': (text) => Buffer.from(`\uFEFF${text}`, 'utf16le').swap16(),
};
