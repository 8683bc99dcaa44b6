// dash has no `pipefail`, and bash's fails `… | grep -q x` whenever grep leaves before the writer is
// done. So each pipeline is wrapped in plain POSIX sh, which notes the exit code of every part.
import { forEachChild, parse, type SyntaxNode } from 'unbash';
import { scratchPath } from '../files/scratch.js';
import { quote } from './quote.js';

const systemPath = 'PATH=/usr/bin:/bin:$PATH';
let template: string | undefined;

/**
 * When a reader leaves early, its wrapper reads on in its place, so that the writer can finish and
 * tell how it went. One that is still writing after a second or 16 MiB is cut off, and excused.
 */
function helpers(): string {
  template ??= quote(`${scratchPath('pipeline')}.XXXXXX`, 'posix');
  const text = `
    __assure_begin() {
      __assure_was=$?;
      __assure_dir=$(${systemPath}; mktemp -d ${template} || mktemp -d) || exit 125;
    } 2>/dev/null;
    __assure_resume() { return $__assure_was; } 2>/dev/null;
    __assure_leave() {
      set +ex; ${systemPath};
      echo $1 >"$__assure_dir/$2";
      exec >/dev/null 2>&1 9<&0;
      writer=$__assure_dir/$(($2 - 1));
      if [ $2 = 1 ] || [ -e "$writer" ]; then exit 0; fi;
      head -c 16777216 <&9 &
      for pause in 0.001 0.004 0.015 0.03 0.05 0.1 0.1 0.1 0.2 0.2 0.2; do
        sleep $pause;
        [ ! -e "$writer" ] && kill -0 $! || break;
      done;
      [ -e "$writer" ] || : >"$writer.cut";
      kill $!;
      exit 0;
    };
    __assure_end() {
      set +ex; ${systemPath};
      worst=0;
      for part in "$@"; do
        IFS= read -r code <"$__assure_dir/$part" || code=1;
        [ "$code" = 0 ] || [ -e "$__assure_dir/$part.cut" ] || worst=$code;
      done;
      rm -rf "$__assure_dir";
      exit $worst;
    } 2>/dev/null; `;
  // On one line, so that the shell's line numbers stay those of the user's text.
  return text.replace(/\n\s*/g, ' ');
}

/** The text with pipelines that fail when any part does. Undefined if it cannot be parsed. */
export function withPipefail(text: string): string | undefined {
  const wrapped = wrapPipelines(text);
  return wrapped === undefined || wrapped === text ? wrapped : helpers() + wrapped;
}

function wrapPipelines(text: string): string | undefined {
  const script = parse(text);
  if (script.errors?.length) return undefined;
  /** Each puts `words` in place of the text from `at` to `end`. */
  const edits: { at: number; end: number; words: string }[] = [];
  const insert = (at: number, words: string): void => void edits.push({ at, end: at, words });
  const wrap = (node: SyntaxNode): void => {
    // The shell ignores the exit code of a command that ends in `&`.
    if (node.type === 'Statement' && node.background) return;
    if (node.type === 'Script' && node.errors?.length) return;
    // The parser unescapes what is between backticks, and gives positions in that copy. So the
    // copy is wrapped, and takes their place as `$( … )`.
    if (node.type === 'CommandExpansion' && node.script?.source !== undefined) {
      const { source } = node.script;
      const inner = wrapPipelines(source) ?? source;
      const close = source.includes('#') ? '\n)' : ' )';
      if (inner !== source)
        edits.push({ at: node.pos, end: node.end, words: `$( ${inner}${close}` });
      return;
    }
    if (node.type !== 'Pipeline' || node.commands.length < 2) return forEachChild(node, wrap);
    const numbers = node.commands.map((_, index) => index + 1);
    for (const [index, part] of node.commands.entries()) {
      if (index === 0) insert(part.pos, ' ( __assure_begin; ');
      insert(part.pos, `( trap '__assure_leave $? ${index + 1}' EXIT; __assure_resume && :; ( `);
      wrap(part);
      insert(part.end, ' ) )');
    }
    insert(node.end, `; __assure_end ${numbers.join(' ')} ) `);
  };
  wrap(script);
  edits.sort((a, b) => a.at - b.at);
  const pieces = edits.map(
    ({ end, words }, index) => words + text.slice(end, edits[index + 1]?.at),
  );
  return text.slice(0, edits[0]?.at) + pieces.join('');
}
