import { toJsonSchema } from '@valibot/to-json-schema';
import { configSchema } from './config/schema.js';

/** For editors. It is made from the definition that validates config, so they cannot drift apart. */
export function configJsonSchema(): object {
  const schema = toJsonSchema(configSchema, {
    // Starts at the last schema of each pipe: what comes before it only words the errors.
    typeMode: 'output',
    // JSON Schema patterns are Unicode-aware by definition, but the converter refuses the flag.
    overrideAction: ({ valibotAction, jsonSchema }) =>
      valibotAction.type === 'regex' ? jsonSchema : undefined,
  });
  return { title: 'assure config', ...schema };
}
