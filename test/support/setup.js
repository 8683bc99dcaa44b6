import { aroundEach } from 'vitest';
import { owner } from './scope.js';

aroundEach((runTest, { onTestFinished }) => owner.run(onTestFinished, runTest));
