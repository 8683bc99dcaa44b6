import { expect, test } from 'vitest';
import { readCompose } from '../../src/project/compose/read.ts';
import { project } from '../support/project.js';
import { composeCases, inBrief } from './compose-cases.js';

const read = ({ files, flags, env = {} }) => readCompose(project(files).root, flags, env);

test.for(composeCases.filter(({ services }) => services))('it reads $name', (given) => {
  expect(inBrief(read(given).services)).toEqual(given.services);
});

test.for(composeCases.filter(({ services }) => !services))('it refuses $name', (given) => {
  expect(() => read(given)).toThrow(/^(it|the service|a port) /);
});
