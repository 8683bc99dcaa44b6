// Guesses, from a variable's name and value, whether it holds a secret.

const secretName =
  /pass(?:word|wd|phrase)|secret|token(?!s|iz)|api_?-?key|(?:access|private)_?-?key|[_-](?:pass|pwd|pw)$|^pass$/i;

/** These often name something else, so the value must look like a secret too. */
const likelyName = /_(?:key|auth|authorization|credentials?|pat|salt|jwt|cookie)$/i;
const otherKey =
  /(?:^|_)(?:public|publishable|cache|sort|partition|foreign|routing|idempotency|project|step|group|object|storage)_key$/i;
const wordOrPath =
  /^(?:.{0,7}|[a-z]{8,12}|[.~]{1,2}\/.*|\S*\.(?:pem|key|json|p12)|(?:\/[a-z._-]+)+)$/;

/** `TOKEN_URL` and `PASSWORD_FILE` are about a secret; they do not hold one. */
const aboutASecret = /[_-](?:url|uri|file|path|dir|ttl|length|name|type|header|endpoint)$/i;

/** What images, tutorials and compose files use. They are ordinary words, and hide nothing. */
const stockPasswords = new Set(
  `postgres postgresql mysql mariadb mongo mongodb redis rabbitmq elastic neo4j oracle keycloak minio
  minioadmin localstack docker prisma supabase root admin guest user test testing local localhost
  development example default dummy pass password passwd secret token changeme changeit 1234 12345
  123456`.split(/\s+/),
);

/** Masking a flag such as `USE_TOKEN=true` would mangle all output and protect nothing. */
export function isTooPlain(value: string): boolean {
  return /^(?:.{0,3}|true|false|null|none)$/i.test(value);
}

export function looksSecret(name: string, value: string): boolean {
  if (secretName.test(name)) return !aboutASecret.test(name) && !isTooPlain(value);
  const words = name.replace(/-|(?<=[a-z])(?=[A-Z])/g, '_');
  return likelyName.test(words) && !otherKey.test(words) && !wordOrPath.test(value);
}

export function isStockPassword(value: string): boolean {
  return stockPasswords.has(value.toLowerCase());
}

export function namesAUser(name: string): boolean {
  return /user(?:_?name)?$|^(?:id|login)$/i.test(name);
}

/** Some services take one long token as both user and password, and that is no name. */
export function couldBeAName(value: string): boolean {
  return /^[a-z][a-z_.-]{0,19}\d{0,2}$/i.test(value);
}
