const mask = '***';

const secretName =
  /pass(?:word|wd|phrase)|secret|token(?!s|iz)|api_?-?key|(?:access|private)_?-?key|[_-](?:pass|pwd)$|^pass$/i;

/** `TOKEN_URL` and `PASSWORD_FILE` are about a secret; they do not hold one. */
const aboutASecret = /[_-](?:url|uri|file|path|dir|ttl|length|name|type|header|endpoint)$/i;

/** Masking a flag such as `USE_TOKEN=true` would mangle all output and protect nothing. */
const tooPlain = /^(?:.{0,3}|true|false|null|none)$/i;

const urlPassword = /(\b[a-z][a-z0-9+.-]{0,30}:\/\/[^\s:/@]{0,256}:)([^\s/]{1,256})@/gi;

/** The end of a chunk, when it may be the first part of a URL that has a password. */
const openUrl = /\b[a-z][a-z0-9+.-]{0,30}(?::\/?|:\/\/[^\s/]{0,513})?$/i;

/** Knows the run's secrets, and hides them in text. */
export class Masker {
  private readonly named: Set<string>;
  private secrets: string[] = [];
  private pattern?: RegExp;

  /** `names` are the variables and member fields that config calls secret. */
  constructor(names: string[] = []) {
    this.named = new Set(names);
  }

  get values(): readonly string[] {
    return this.secrets;
  }

  /** Takes note of a variable or field, and says whether its value is or holds a secret. */
  learn(name: string, value: string): boolean {
    const looksSecret = secretName.test(name) && !aboutASecret.test(name) && !tooPlain.test(value);
    const isSecret = value !== '' && (this.named.has(name) || looksSecret);
    if (isSecret) this.add(value);
    const passwords = value.includes('://') ? [...value.matchAll(urlPassword)] : [];
    for (const [, , password = ''] of passwords) {
      if (!tooPlain.test(password)) this.add(password, decoded(password));
    }
    return isSecret || passwords.length > 0;
  }

  add(...values: readonly string[]): void {
    const forms = values.flatMap(formsOf).filter((form) => form.trim() !== '');
    const all = new Set([...this.secrets, ...forms]);
    if (all.size === this.secrets.length) return;
    // Longest first, so that a secret which starts with another is hidden whole.
    this.secrets = [...all].sort((a, b) => b.length - a.length);
    const escaped = this.secrets.map((secret) => secret.replace(/[\\^$.*+?()[\]{}|]/g, '\\$&'));
    this.pattern = new RegExp(escaped.join('|'), 'g');
  }

  mask(text: string): string {
    const hidden = this.pattern ? text.replace(this.pattern, mask) : text;
    return hidden.includes('://') ? hidden.replace(urlPassword, `$1${mask}@`) : hidden;
  }

  /** Masks text that arrives in pieces, holding back an end that may be the start of a secret. */
  stream(): { write(text: string): string; end(): string } {
    let held = '';
    const release = (upTo: number): string => {
      const ready = held.slice(0, upTo);
      held = held.slice(upTo);
      return this.mask(ready);
    };
    return {
      write: (text) => {
        held += text;
        return release(this.safeLength(held));
      },
      end: () => release(held.length),
    };
  }

  /** How much of `text` can be masked now without cutting a secret in two. */
  private safeLength(text: string): number {
    const lastLine = text.slice(Math.max(text.lastIndexOf('\n') + 1, text.length - 600));
    let cut = text.length - (openUrl.exec(lastLine)?.[0].length ?? 0);
    // Moving the cut for one secret may land it inside another, so go on until it stays.
    for (let before = -1; before !== cut;) {
      before = cut;
      for (const secret of this.secrets) {
        let start = text.indexOf(secret.charAt(0), Math.max(0, cut - secret.length + 1));
        for (; start >= 0 && start < cut; start = text.indexOf(secret.charAt(0), start + 1)) {
          if (secret.startsWith(text.slice(start, start + secret.length))) cut = start;
        }
      }
      // Output made of nothing but overlapping secrets must not be held without bound.
      if (text.length - cut > 1_000_000) return text.length;
    }
    return cut;
  }
}

/** A value as programs print it: as it is, in a URL, in JSON, and line by line. */
function formsOf(value: string): string[] {
  const lines = value.split(/\r?\n/).filter((line) => line.trim().length >= 8);
  const wellFormed = Buffer.from(value).toString();
  return [value, encodeURIComponent(wellFormed), JSON.stringify(value).slice(1, -1), ...lines];
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
