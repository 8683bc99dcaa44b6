import type { Suite } from '../../model/definitions.js';
import type { DriverContext } from '../../suite/runner.js';
import type { Adapter, InstalledRunner } from './adapter.js';
import type { SteeredConfig } from './config.js';

export interface SteeredSuite {
  suite: Suite<SteeredConfig>;
  context: DriverContext;
  adapter: Adapter;
  title: string;
  installed: InstalledRunner;
}
