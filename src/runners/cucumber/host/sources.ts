import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, relative } from 'node:path';
import type { ISupportCodeCoordinates } from '@cucumber/cucumber/api';
import type { Configuration } from '../configuration.js';
import { resolvePaths } from '../internals/sources.js';
import { isWithin, portablePath } from '../../../system/files/io.js';
import { literalFolders } from '../../../system/files/literal-folders.js';
import { projectFolder } from '../pristine.js';
import type { HostSetup } from '../protocol.js';

const defaultPaths = ['features/**/*.{feature,feature.md}'];

export interface Sources {
  /** What cucumber-js is given as `paths`. */
  patterns: string[];
  /** The same with rerun files read, for their line numbers. */
  patternsWithLines: string[];
  /** Absolute: the features that hold the suite. */
  suite: string[];
  /** Absolute: those, and every other place where an assurance may be. */
  all: string[];
  support: ISupportCodeCoordinates;
  /** No support code was found, yet there are TypeScript files beside the features. */
  missesTypeScript: boolean;
}

export async function findSources(
  setup: HostSetup,
  { runConfiguration, argumentPaths }: Configuration,
): Promise<Sources> {
  const configured = runConfiguration.sources.paths;
  const given = [...configured, ...argumentPaths];
  const patterns = given.length > 0 ? given : [...defaultPaths];
  const coordinates = {
    requireModules: [],
    requirePaths: [],
    importPaths: [],
    loaders: [],
    ...runConfiguration.support,
  };
  let found = await resolvePaths({ paths: patterns }, coordinates);
  const outside = setup.selection.paths.filter(
    ({ path }) => !found.sourcePaths.some((source) => isWithin(source, path)),
  );
  if (setup.adoptsPaths && outside.length > 0) {
    const adopted = await featuresAt(outside.map(({ path }) => path));
    patterns.push(...adopted.map(patternFor));
    found = await resolvePaths({ paths: patterns }, coordinates);
  }
  // Narrowing the suite by argument or rerun file must not drop assurances from the gate.
  const narrowed = given.length > 0 && configured.every((path) => basename(path).startsWith('@'));
  const usual = narrowed ? (await resolvePaths({ paths: defaultPaths })).sourcePaths : [];
  const inAssureFolder = setup.assureFeatures.map((file) => join(setup.root, file));
  return {
    patterns,
    patternsWithLines: found.unexpandedSourcePaths,
    suite: found.sourcePaths,
    all: [...new Set([...found.sourcePaths, ...usual, ...inAssureFolder])],
    support: { ...coordinates, requirePaths: found.requirePaths, importPaths: found.importPaths },
    missesTypeScript:
      found.requirePaths.length + found.importPaths.length === 0 &&
      hasTypeScript(found.sourcePaths),
  };
}

function hasTypeScript(features: string[]): boolean {
  const folders = new Set(features.map((path) => dirname(path)));
  folders.delete(projectFolder);
  return [...folders].some((folder) =>
    readdirSync(folder, { recursive: true }).some((name) => /\.[cm]?ts$/.test(String(name))),
  );
}

/** cucumber-js reads every path as a glob, and a folder with a dot in its name as a file. */
function patternFor(path: string): string {
  const pattern = relative(projectFolder, path) || '.';
  const found = existsSync(path) && statSync(path);
  if (!found) {
    // cucumber-js's globs have no escape character: a class of one letter stands in for it.
    return literalFolders(portablePath(projectFolder, path), projectFolder)
      .replace(/\\([[\]()])/g, '[$1]')
      .replaceAll('\\', '');
  }
  // Braces are expanded first, so nothing can quote them.
  const literal = pattern.replace(/[[\]*?()]/g, '[$&]').replace(/[{}]/g, '?');
  return found.isDirectory() ? `${literal}/**/*.{feature,feature.md}` : literal;
}

/** The features that these files, folders and globs name. */
export async function featuresAt(paths: string[]): Promise<string[]> {
  const { sourcePaths } = await resolvePaths({ paths: paths.map(patternFor) });
  return sourcePaths.filter(
    (path) =>
      /\.feature(\.md)?$/.test(path) && !relative(projectFolder, path).includes('node_modules'),
  );
}

/**
 * With no support paths configured, cucumber-js loads every script beside the features. The assure
 * folder also holds fixers, which must not run by being loaded, so there only steps are taken.
 */
export async function supportForAssureFolder(
  setup: HostSetup,
  { runConfiguration }: Configuration,
  support: ISupportCodeCoordinates,
): Promise<ISupportCodeCoordinates> {
  const { requirePaths = [], importPaths = [] } = runConfiguration.support;
  if (requirePaths.length + importPaths.length > 0) return support;
  const folder = relative(projectFolder, join(setup.root, setup.assureFolder));
  const places = [
    'features/**/*',
    `${folder}/**/{support,steps,step_definitions}/**/*`,
    `${folder}/**/*steps`,
  ];
  const wanted = { requirePaths: [], importPaths: places.map((place) => `${place}.{js,cjs,mjs}`) };
  const found = await resolvePaths({ paths: [folder] }, wanted);
  return { ...support, importPaths: [...new Set([...support.importPaths, ...found.importPaths])] };
}
