import type { Check, Fix, GraphNode, Probe } from './definitions.js';

/** What a node runs, in a few words. A task's command stands as its check. */
export function describeNode(node: GraphNode): { check: string; fix?: string } {
  switch (node.kind) {
    case 'task':
      return { check: describeAction(node.run) };
    case 'assurance':
      return { check: describeAction(node.check), fix: node.fix && describeAction(node.fix) };
    case 'database':
      return {
        check: `a copy of the database${node.provides.length > 0 ? `, as ${node.provides.join(', ')}` : ''}`,
        fix: `copy the template${node.migrate ? ` that \`${node.migrate}\` builds` : ''}`,
      };
  }
}

/** A check or fixer in a few words, for plans and listings. */
export function describeAction(action: Check | Fix): string {
  switch (action.kind) {
    case 'command':
      return action.command;
    case 'start':
      return `start ${action.command}`;
    case 'script':
      return action.file;
    case 'module':
      return `${action.member}() in ${action.file}`;
    case 'feature':
      return `${action.scenarios === 'fix' ? '@fix ' : ''}scenarios in ${action.file}`;
    case 'probe':
      return `${action.probe.kind === 'database' ? action.probe.engine : action.probe.kind} ${subjectOf(action.probe)}`;
  }
}

function subjectOf(probe: Probe): string {
  switch (probe.kind) {
    case 'tool':
      return probe.version ? `${probe.tool} ${probe.version}` : probe.tool;
    case 'env':
      return probe.names.join(', ');
    case 'file':
      return probe.file;
    case 'tcp':
      return probe.address;
    case 'portFree':
      return probe.port;
    case 'http':
      return probe.method ? `${probe.method} ${probe.url}` : probe.url;
    case 'database':
    case 'redis':
      // Such a password may be too ill-formed for the masker to know, or stand in the query.
      return probe.url
        .replace(/(?<=^[\w+]+:\/\/[^:/@$]*:).+(?=@)/, '***')
        .replace(/(?<=password=)[^&]+/g, '***');
    case 'log':
      return `/${probe.pattern}/`;
    case 'disk':
      return `${probe.path}, ${probe.free} free`;
  }
}
