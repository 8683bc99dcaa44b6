/** The last value that the command line gives a flag, which is the one that Playwright takes. */
export function valueOf(flag: RegExp, args: string[]): string | undefined {
  const words = args.flatMap((word) => /^(--[\w-]+)=(.*)/s.exec(word)?.slice(1) ?? word);
  const at = words.findLastIndex((word) => flag.test(word));
  return at < 0 ? undefined : words[at + 1];
}
