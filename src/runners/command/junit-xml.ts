import { XMLParser, XMLValidator } from 'fast-xml-parser';
import type { TestStatus } from '../../model/results.js';

/** One test of a runner's JUnit report. */
export interface ReportedCase {
  name: string;
  status: Extract<TestStatus, 'passed' | 'flaky' | 'failed' | 'skipped'>;
  durationMs: number;
  message?: string;
  /** What might be its file's name, the likeliest first: every runner puts it somewhere else. */
  clues: string[];
}

interface Element {
  tag: string;
  attributes: Record<string, string | undefined>;
  children: Element[];
  text: string;
}

/** The parser's form of a node: its children under its tag, and its attributes under `:@`. */
type ParsedNode = Record<string, unknown>;

const parser = new XMLParser({
  preserveOrder: true,
  ignoreAttributes: false,
  attributeNamePrefix: '@',
  parseTagValue: false,
  trimValues: false,
  cdataPropName: '#cdata',
  // The parser limits how many entities it expands, and a long report has more.
  processEntities: false,
});

/** Throws if the XML is not well-formed, as when the runner died while writing it. */
export function parseJunit(xml: string): ReportedCase[] {
  const validity = XMLValidator.validate(xml);
  if (validity !== true) throw new Error(validity.err.msg.replace(/\s+/g, ' ').slice(0, 200));
  const document = elementOf('', {}, parser.parse(xml) as ParsedNode[]);
  return document.children.flatMap((element) => casesIn(element, []));
}

function casesIn(element: Element, suites: Element[]): ReportedCase[] {
  if (element.tag === 'testcase') return [caseOf(element, suites)];
  if (element.tag !== 'testsuite' && element.tag !== 'testsuites') return [];
  const within = element.tag === 'testsuite' ? [...suites, element] : suites;
  const cases = element.children.flatMap((child) => casesIn(child, within));
  // A failed hook may show on the suite alone: as an element, or only in its counts.
  const { failures = '0', errors = '0', name = 'The test run' } = element.attributes;
  const counted = Number(failures) + Number(errors) > 0 && !holdsFault(element);
  const faults = element.children.filter(isFault);
  if (!counted && faults.length === 0) return cases;
  const message = wordsOf(faults) || `The report counts ${failures} failures and ${errors} errors.`;
  return [
    ...cases,
    { name, status: 'failed', durationMs: 0, message, clues: cluesOf(element, within) },
  ];
}

function caseOf(element: Element, suites: Element[]): ReportedCase {
  const { name = '', time = '0' } = element.attributes;
  const tagged = (pattern: RegExp): Element[] =>
    element.children.filter(({ tag }) => pattern.test(tag));
  const [skip] = tagged(/^skipped$/);
  // node:test lets a test that is marked as to do fail, and reports both facts.
  const faults = skip?.attributes.type === 'todo' ? [] : element.children.filter(isFault);
  const flakes = tagged(/^flaky(Failure|Error)$/);
  const status = faults.length ? 'failed' : skip ? 'skipped' : flakes.length ? 'flaky' : 'passed';
  return {
    name: [...groupsOf(element, suites), name].join(' > ').trim(),
    status,
    durationMs: Math.max(0, Math.round(Number(time.replaceAll(',', '')) * 1000) || 0),
    message: wordsOf([...faults, ...flakes]) || undefined,
    clues: cluesOf(element, suites),
  };
}

/** What a test's own name leaves out: its class under pytest, or each `describe` under node:test. */
function groupsOf({ attributes: { classname = '', name } }: Element, suites: Element[]): string[] {
  if (classname === 'test') return suites.flatMap(({ attributes }) => attributes.name ?? []);
  return classname === name ? [] : (/^[\w.-]+\.([A-Z]\w*)$/.exec(classname)?.slice(1) ?? []);
}

function cluesOf({ attributes }: Element, suites: Element[]): string[] {
  const ofSuites = (key: string): (string | undefined)[] =>
    suites.map((suite) => suite.attributes[key]);
  const { file, classname, name } = attributes;
  return [...ofSuites('file'), file, classname, ...ofSuites('name'), name].flatMap(
    (clue) => clue || [],
  );
}

function isFault({ tag }: Element): boolean {
  return tag === 'failure' || tag === 'error';
}

function holdsFault(element: Element): boolean {
  return element.children.some((child) => isFault(child) || holdsFault(child));
}

/** The reason comes first: summaries show only the first line, and pytest's text starts with code. */
function wordsOf(faults: Element[]): string {
  const words = faults.map(({ attributes, text }) => {
    const [message, details] = [attributes.message?.trim() ?? '', text.trim()];
    if (!details.includes(message)) return `${message}\n${details}`.trim();
    const [reason = ''] = message.split('\n', 1);
    return details.split('\n', 1)[0]?.includes(reason) ? details : `${reason}\n${details}`;
  });
  return words.join('\n\n').trim();
}

function elementOf(tag: string, attributes: object, nodes: ParsedNode[]): Element {
  const element: Element = { tag, attributes: {}, children: [], text: '' };
  for (const [name, value] of Object.entries(attributes)) {
    element.attributes[name.slice(1)] = unescaped(String(value));
  }
  for (const { ':@': ownAttributes = {}, ...node } of nodes) {
    for (const [name, content] of Object.entries(node)) {
      const inner = content as ParsedNode[];
      if (name === '#text') element.text += unescaped(String(content));
      else if (name === '#cdata') element.text += inner.map((part) => part['#text']).join('');
      else element.children.push(elementOf(name, ownAttributes as object, inner));
    }
  }
  return element;
}

const entities: Record<string, string> = { lt: '<', gt: '>', amp: '&', quot: '"', apos: "'" };

function unescaped(text: string): string {
  return text.replace(
    /&(?:(lt|gt|amp|quot|apos)|#(x[\da-fA-F]+|\d+));/g,
    (whole, name?: string, number?: string) => {
      if (name) return entities[name] ?? whole;
      const code = Number(`0${number}`);
      return code <= 0x10ffff ? String.fromCodePoint(code) : whole;
    },
  );
}
