import { XMLParser, XMLValidator } from 'fast-xml-parser';
import type { TestStatus } from '../../model/results.js';

/** One test of a runner's JUnit report. */
export interface ReportedCase {
  name: string;
  status: Extract<TestStatus, 'passed' | 'flaky' | 'failed' | 'skipped'>;
  durationMs: number;
  attempts: number;
  message?: string;
  /** What might be its file's name, the likeliest first: every runner puts it somewhere else. */
  clues: string[];
  /** The same for each attempt at one test. */
  identity: string;
  /** It counts as skipped, but may be a test that passed in no time. */
  mayBeTodo?: boolean;
  byPytest?: boolean;
  byNodeTest?: boolean;
}

export interface JunitReport {
  cases: ReportedCase[];
  /** The files that its suites name, even those with no tests. */
  files: string[];
  byPytest: boolean;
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
export function parseJunit(xml: string): JunitReport {
  const validity = XMLValidator.validate(xml);
  if (validity !== true) throw new Error(validity.err.msg.replace(/\s+/g, ' ').slice(0, 200));
  const document = elementOf('', {}, parser.parse(xml) as ParsedNode[]);
  const suites = suitesIn(document);
  const files = [...new Set(suites.flatMap(({ attributes }) => attributes.file || []))];
  const cases = document.children.flatMap((element) => casesIn(element, []));
  // Cypress writes a report for each spec, and names the spec on the first suite alone.
  if (files.length === 1 && suites[0]?.attributes.file)
    for (const { clues } of cases) clues.push(...files);
  return { cases, files, byPytest: isPytest(suites) };
}

function suitesIn({ children }: Element): Element[] {
  return children.flatMap((child) => [
    ...(child.tag === 'testsuite' ? [child] : []),
    ...suitesIn(child),
  ]);
}

function isPytest(suites: Element[]): boolean {
  return suites[0]?.attributes.name === 'pytest';
}

function casesIn(element: Element, suites: Element[], parent?: Element): ReportedCase[] {
  if (element.tag === 'testcase') {
    // pytest leaves one with no name for the test during which it was stopped.
    return isPytest(suites) && !element.attributes.name ? [] : [caseOf(element, suites)];
  }
  if (!/^test(suites?|run)$/.test(element.tag)) return [];
  const within = element.tag === 'testsuite' ? [...suites, element] : suites;
  const todos = parent?.attributes.name === undefined ? new Set() : possibleTodos(element);
  const cases = element.children.flatMap((child): ReportedCase[] =>
    todos.has(child)
      ? [
          {
            ...caseOf(child, within),
            status: 'skipped',
            mayBeTodo: todos.size > uncounted(element),
          },
        ]
      : casesIn(child, within, element),
  );
  // A failed hook may show on the suite alone: as an element, or only in its counts.
  const { failures = '0', errors = '0', name = 'The test run' } = element.attributes;
  const counted =
    Number(failures) + Number(errors) > 0 &&
    !cases.some(({ status }) => status === 'failed' || status === 'flaky') &&
    !holdsFault(element);
  const faults = element.children.filter(isFault);
  if (!counted && faults.length === 0) return cases;
  const message = wordsOf(faults) || `The report counts ${failures} failures and ${errors} errors.`;
  const clues = cluesOf(element, within);
  return [
    ...cases,
    { name, status: 'failed', durationMs: 0, attempts: 1, message, clues, identity: '' },
  ];
}

/** jest-junit writes a to-do as a pass with a time of "0", but leaves it out of the suite's count. */
function possibleTodos(suite: Element): Set<Element> {
  const { timestamp, skipped } = suite.attributes;
  if (timestamp === undefined || skipped === undefined || !(uncounted(suite) > 0)) return new Set();
  return new Set(
    suite.children.filter(
      ({ tag, attributes, children }) =>
        tag === 'testcase' &&
        attributes.time === '0' &&
        children.every((child) => child.tag === 'properties'),
    ),
  );
}

/** How many more cases without a fault a suite holds than its counts allow for. */
function uncounted({ attributes: { tests, failures = '0' }, children }: Element): number {
  const sound = children.filter((child) => child.tag === 'testcase' && !holdsFault(child));
  return sound.length - (Number(tests) - Number(failures));
}

function caseOf(element: Element, suites: Element[]): ReportedCase {
  const { name = '', time = '0', classname, file } = element.attributes;
  const tagged = (pattern: RegExp): Element[] =>
    element.children.filter(({ tag }) => pattern.test(tag));
  const suite = suites.at(-1)?.attributes;
  return {
    name: [...groupsOf(element, suites), name].join(' > ').trim(),
    status: statusOf(element),
    durationMs: Math.max(0, Math.round(secondsOf(time) * 1000) || 0),
    attempts: 1 + tagged(/^(flaky|rerun)(Failure|Error)$/).length,
    message: wordsOf([...faultsOf(element), ...tagged(flakeTag)]) || undefined,
    clues: cluesOf(element, suites),
    identity: JSON.stringify([suite?.name, suite?.hostname, suite?.file, file, classname, name]),
    byPytest: isPytest(suites),
    byNodeTest: classname === 'test',
  };
}

const flakeTag = /^flaky(Failure|Error)$/;

function statusOf(element: Element): ReportedCase['status'] {
  const { status = '', result = '', ignored, incomplete } = element.attributes;
  // GoogleTest, CTest and Eclipse, among others, say it in an attribute alone.
  const says = (words: RegExp): boolean => words.test(status) || words.test(result);
  const has = (pattern: RegExp): boolean => element.children.some(({ tag }) => pattern.test(tag));
  if (faultsOf(element).length > 0 || says(/^(fail(ed|ure)?|error(ed)?)$/i)) return 'failed';
  const unrun = /^(not.?run|disabled|skip(ped)?|suppressed|ignored|pending|todo|untested)$/i;
  if (has(/^skipped$/) || says(unrun) || ignored === 'true' || incomplete === 'true')
    return 'skipped';
  return has(flakeTag) ? 'flaky' : 'passed';
}

/** node:test lets a test that is marked as to do fail, and reports both facts. */
function faultsOf({ children }: Element): Element[] {
  const todo = children.some(
    ({ tag, attributes }) => tag === 'skipped' && attributes.type === 'todo',
  );
  return todo ? [] : children.filter(isFault);
}

/** JVM runners format by locale: `1,234.5`, or `0,25`. */
function secondsOf(time: string): number {
  return Number(time.includes('.') ? time.replaceAll(',', '') : time.replace(',', '.'));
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
