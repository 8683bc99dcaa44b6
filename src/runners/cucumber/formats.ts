import type { IRunConfiguration } from '@cucumber/cucumber/api';

/** A formatter that shares state with the steps, and so sees only those of its own process. */
export function formatNeedingSteps({ formats }: IRunConfiguration): string | undefined {
  const all = [formats.stdout, ...Object.values(formats.files)];
  return all.find((name) => /@serenity-js[/\\]cucumber\b/.test(name));
}

export function hasPlugins({ plugins }: Partial<IRunConfiguration>): boolean {
  return (plugins?.specifiers.length ?? 0) > 0;
}
