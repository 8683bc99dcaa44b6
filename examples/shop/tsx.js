// Lets cucumber-js import the TypeScript steps. Assurances in TypeScript need no such set-up.
import { register } from 'tsx/esm/api';

register();
