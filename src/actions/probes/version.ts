/** For the tools that do not take `--version`. Nothing is tried by guess: it might do work. */
const spellings: [tools: RegExp, args: string[]][] = [
  [/^(java|javac|kotlinc?|scalac?|ffmpeg|ffprobe|ant|xcodebuild)$/, ['-version']],
  [/^(go|openssl|helm|hugo|zig|minikube|kustomize)$/, ['version']],
  [/^((docker|podman) (compose|buildx|scout)|kubectl krew|helm diff)$/, ['version']],
  [/^kubectl$/, ['version', '--client']],
  [/^(ssh|tmux)$/, ['-V']],
  [/^(nginx|httpd|apache2|haproxy|lua|luajit|unzip)$/, ['-v']],
];

export function versionArguments(tool: string): string[] {
  return spellings.find(([tools]) => tools.test(tool))?.[1] ?? ['--version'];
}

const noise = /^\W*(picked up|note:|warn|npm warn|\(node:\d+\))|warning:|deprecat/i;

/** From the surest sign to the weakest. None matches inside a name such as `python3.11`. */
const signs = [
  /\bversion:? +"?(?:v|go)?(\d+(?:\.\d+)+|(?<=")\d+)/i,
  /(?:^|[\s(/=_"-])v?(\d+(?:\.\d+)+)/i,
  /(?:^|\s)v?(\d+)(?=\s|$|beta|rc|devel)/,
];

/** The version in what a tool printed, as it printed it. */
export function versionIn(output: string[], tool: string): string | undefined {
  const lines = output.filter((line) => !noise.test(line));
  const named = lines.filter((line) => line.toLowerCase().includes(tool.toLowerCase()));
  const first = lines.find((line) => /\d/.test(line)) ?? '';
  // A first line that is only a version is the tool's own; later ones tell of its parts or updates.
  const likeliest = /^\s*v?\d\S*\s*$/.test(first) ? [first] : [...named, ...lines];
  for (const line of likeliest) {
    // What is in brackets is the packager's version, or a library's.
    const plain = line.replace(/\([^)]*\)/g, ' ');
    const tries = [signs[0]?.exec(plain), signs[1]?.exec(plain), signs[1]?.exec(line)];
    const match = tries.find(Boolean) ?? (line === first ? signs[2]?.exec(plain) : undefined);
    if (match) return match[1];
  }
  return undefined;
}

export async function isRange(range: string): Promise<boolean> {
  const { validRange } = await import('semver');
  return validRange(range, { loose: true }) !== null;
}

export async function isWithin(version: string, range: string, tool: string): Promise<boolean> {
  const { satisfies } = await import('semver');
  const parts = version.split('.').map(Number);
  // Java 8 calls itself 1.8, and people ask for it by either number.
  const modern = /^javac?$/.test(tool) && parts[0] === 1 && !/(?<![\d.])1\.\d/.test(range);
  const [major = 0, minor = 0, patch = 0] = modern ? parts.slice(1) : parts;
  return satisfies(`${major}.${minor}.${patch}`, range, { loose: true });
}
