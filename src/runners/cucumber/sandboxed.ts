// What a worker in a sandbox is told, with the mirror's paths in place of the original's.
import { isAbsolute } from 'node:path';
import type { Sandbox } from '../../system/sandbox/sandbox.js';
import type { FeatureText, HostSetup, WorkerSetup } from './protocol.js';

export function hostSetupIn(sandbox: Sandbox, setup: HostSetup): HostSetup {
  const { selection, features } = setup;
  const paths = selection.paths.map((one) => ({ ...one, path: sandbox.inside(one.path) }));
  return {
    ...setup,
    root: sandbox.root,
    selection: { ...selection, paths },
    features: features && featuresIn(sandbox, features),
  };
}

/** World parameters from code may hold paths, so the worker keeps those that it reads itself. */
export function setupIn(sandbox: Sandbox, setup: WorkerSetup): WorkerSetup {
  const { requireModules, requirePaths, importPaths, loaders } = setup.support;
  const inside = (paths: string[]): string[] =>
    paths.map((path) => (isAbsolute(path) ? sandbox.inside(path) : path));
  const support = {
    requireModules: inside(requireModules),
    requirePaths: inside(requirePaths),
    importPaths: inside(importPaths),
    loaders: inside(loaders),
  };
  return { ...setup, support, worldParameters: undefined };
}

export function featuresIn(sandbox: Sandbox, features: FeatureText[]): FeatureText[] {
  return features.map((feature) => ({ ...feature, path: sandbox.inside(feature.path) }));
}
