// What assure's own output streams may keep, and so must not be shown a secret.
import { fstatSync } from 'node:fs';
import { StringDecoder } from 'node:string_decoder';
import { isOn } from '../../model/words.js';
import type { OutputSink } from '../process/drain.js';
import type { Masker } from './masker.js';

/** Azure, CodeBuild, TeamCity and older Jenkins do not set CI, and some jobs turn it off. */
const ciVariables = [
  'CI',
  'GITHUB_ACTIONS',
  'GITLAB_CI',
  'TF_BUILD',
  'CODEBUILD_BUILD_ID',
  'TEAMCITY_VERSION',
  'JENKINS_URL',
];

/** False only for a person's terminal. A pipe, a file, and a terminal under CI all end up stored. */
export function mayBeKept(stream: NodeJS.WriteStream): boolean {
  return !stream.isTTY || ciVariables.some((name) => isOn(process.env[name]));
}

export function maskedStderr(masker: Masker): OutputSink {
  return {
    relayTarget: () => ({ to: 'stderr', secrets: masker.known }),
    channel() {
      const decoder = new StringDecoder('utf8');
      const masking = masker.stream();
      return {
        write: (chunk) => void process.stderr.write(masking.write(decoder.write(chunk))),
        end: () => void process.stderr.write(masking.write(decoder.end()) + masking.end()),
      };
    },
  };
}

/**
 * Has GitHub Actions hide the secrets in output that assure may not touch. The request spells each
 * one out, so it is not made if standard error goes to a file, or to where standard output does.
 */
export function registerWithGithub(masker: Masker): void {
  if (!isOn(process.env.GITHUB_ACTIONS)) return;
  const [stdout, stderr] = [fstatSync(1), fstatSync(2)];
  // Windows gives its pipes no number.
  const isShared = stderr.ino !== 0 && stderr.ino === stdout.ino && stderr.dev === stdout.dev;
  if (stderr.isFile() || isShared) return;
  for (const secret of masker.known.everywhere) {
    const escaped = secret.replace(/[%\r\n]/g, encodeURIComponent);
    // GitHub obeys this only at the start of a line. A carriage return starts one for it, even
    // after an unfinished line, or the label that a tool such as concurrently puts in front.
    process.stderr.write(`\r::add-mask::${escaped}\n`);
  }
}
