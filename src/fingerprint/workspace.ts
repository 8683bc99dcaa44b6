import { dirname, join } from 'node:path';
import { readPackageJson } from '../system/files/package-json.js';
import { statsOf } from '../system/files/stats.js';
import { walk } from './walk.js';

/** The root of the workspace that the project is a package of, or else the project's own. */
export function workspaceRootOf(root: string): string {
  for (let folder = root; !statsOf(join(folder, '.git')) && folder !== dirname(folder);) {
    folder = dirname(folder);
    if (readPackageJson(folder)?.fields.workspaces || statsOf(join(folder, 'pnpm-workspace.yaml')))
      return folder;
  }
  return root;
}

const reachesOtherPackages =
  /\b(?:cd|turbo|nx|lerna|workspaces?)\s|\s(?:-[wrFC]|-ws|--(?:workspaces?|filter|recursive|prefix|dir|cwd))\b/;

/** The folders whose scripts the command may call. Where it may reach another package, that is all of them. */
export function packagesReachedBy(command: string, folder: string): string[] {
  if (!reachesOtherPackages.test(command)) return [folder];
  const top = workspaceRootOf(folder);
  const skips = (file: string, isFolder: boolean): boolean =>
    isFolder ? /(^|\/)\.|^([^/]+\/){4}/.test(file) : !/(^|\/)package\.json$/.test(file);
  return [...new Set([folder, ...walk(top, '', skips).map((file) => dirname(join(top, file)))])];
}
