// Changes a config. Only the text of what changes is touched, so comments and layout stay.
import { isDeepStrictEqual } from 'node:util';
import { findNodeAtLocation, parseTree, type Node as JsonNode } from 'jsonc-parser';
import { isMap as isYamlMap, isNode, isScalar, parseDocument, stringify } from 'yaml';
import { isMap } from '../../model/data.js';
import { parseJson } from './json.js';
import { formatOf } from './read.js';

export interface ConfigChange {
  path: string[];
  value: unknown;
}

export function withChanges(data: unknown, changes: ConfigChange[]): unknown {
  const set = (old: unknown, [key, ...rest]: string[], value: unknown): unknown => {
    const map = isMap(old) ? old : {};
    return key === undefined ? value : { ...map, [key]: set(map[key], rest, value) };
  };
  return changes.reduce((all, { path, value }) => set(all, path, value), data);
}

/** Undefined where the text cannot be given just these changes: it is code, or YAML that shares a part by an alias. */
export function editedText(
  file: string,
  text: string,
  changes: ConfigChange[],
): string | undefined {
  const format = formatOf(file, text);
  if (format === 'code') return undefined;
  const [set, read] =
    format === 'yaml'
      ? [setInYaml, (one: string): unknown => parseDocument(one, { merge: true }).toJS()]
      : [setInJson, (one: string): unknown => parseJson(one, file, 'assure').data];
  const all = changes.map(({ path, value }) => ({
    path: format === 'manifest' ? ['assure', ...path] : path,
    value,
  }));
  const mark = text.startsWith('\ufeff') ? '\ufeff' : '';
  const plain = text.slice(mark.length).replaceAll('\r\n', '\n');
  try {
    const edited = all.reduce((sofar, change) => set(sofar, change), plain);
    const [got, wanted] = [read(edited), withChanges(read(plain), all)].map(
      (data) => JSON.parse(JSON.stringify(data)) as unknown,
    );
    if (!isDeepStrictEqual(got, wanted)) return undefined;
    return mark + (text.includes('\r\n') ? edited.replaceAll('\n', '\r\n') : edited);
  } catch {
    return undefined;
  }
}

function setInJson(text: string, { path, value }: ConfigChange): string {
  const root = parseTree(text, [], { allowTrailingComma: true }) as JsonNode;
  const nodeAt = (depth: number): JsonNode | undefined =>
    findNodeAtLocation(root, path.slice(0, depth));
  const old = nodeAt(path.length);
  if (old) return spliced(text, old.offset, inlineJson(value), old.offset + old.length);
  const depth = path.findIndex((_, at) => !nodeAt(at + 1));
  const { offset, length, children = [] } = nodeAt(depth) as JsonNode;
  const key = JSON.stringify(path[depth]);
  const added = withChanges({}, [{ path: path.slice(depth + 1), value }]);
  const last = children.at(-1);
  if (!last) return spliced(text, offset + 1, ` ${key}: ${inlineJson(added)} `);
  const end = last.offset + last.length;
  const [after = ''] =
    /^[ \t]*,?[ \t]*(?:\/\/.*|\/\*.*?\*\/[ \t]*)?(?=\n)/.exec(text.slice(end)) ?? [];
  const indent = /\n([ \t]*)$/.exec(text.slice(offset, last.offset))?.[1];
  if (indent === undefined || !text.slice(end, offset + length).includes('\n'))
    return spliced(text, end, `, ${key}: ${inlineJson(added)}`);
  const unit = /\n([ \t]+)"/.exec(text)?.[1] ?? '  ';
  const body = isMap(added) ? JSON.stringify(added, null, unit) : inlineJson(added);
  const hasComma = /^\s*,/.test(after);
  const line = `\n${key}: ${body}${hasComma ? ',' : ''}`.replaceAll('\n', `\n${indent}`);
  return spliced(spliced(text, end + after.length, line), end, hasComma ? '' : ',');
}

function setInYaml(text: string, { path, value }: ConfigChange): string {
  let node: unknown = parseDocument(text).contents;
  for (const [depth, key] of path.entries()) {
    if (!isYamlMap(node) || !node.range) throw new Error('it is not a map');
    const pair = node.items.find((one) => isScalar(one.key) && String(one.key.value) === key);
    if (pair) {
      node = pair.value;
      continue;
    }
    const added = withChanges({}, [{ path: path.slice(depth), value }]);
    const [start, end] = node.range;
    if (node.flow) {
      const last = node.items.at(-1)?.value;
      const entry = inlineYaml(added).slice(1, -1).trim();
      return isNode(last) && last.range
        ? spliced(text, last.range[1], `, ${entry}`)
        : spliced(text, start + 1, ` ${entry} `);
    }
    const indent = ' '.repeat(start - text.lastIndexOf('\n', start - 1) - 1);
    const unit = /\n( +)[^\s#-]/.exec(text)?.[1]?.length ?? 2;
    const lines =
      isMap(value) || depth < path.length - 1
        ? stringify(added, { indent: unit, lineWidth: 0, singleQuote: true }).trimEnd()
        : inlineYaml(added).slice(1, -1).trim();
    const at = `${text}\n`.indexOf('\n', text.slice(0, end).trimEnd().length);
    return spliced(text, at, `\n${lines}`.replaceAll('\n', `\n${indent}`));
  }
  if (!isNode(node) || !node.range) throw new Error('it has no value');
  const [start, end] = node.range;
  // A list of lines may stand as far left as its key, which a list in brackets may not.
  const from = text.slice(0, start).trimEnd().endsWith(':')
    ? text.slice(0, start).trimEnd().length
    : start;
  return spliced(text, from, ` ${inlineYaml(value)}`, text.slice(0, end).trimEnd().length);
}

export function inlineJson(value: unknown): string {
  return JSON.stringify(value, null, 1)
    .replace(/\[\n */g, '[')
    .replace(/\n *\]/g, ']')
    .replace(/\n */g, ' ');
}

function inlineYaml(value: unknown): string {
  return stringify(value, { collectionStyle: 'flow', lineWidth: 0, singleQuote: true }).trimEnd();
}

function spliced(text: string, from: number, added: string, to: number = from): string {
  return text.slice(0, from) + added + text.slice(to);
}
