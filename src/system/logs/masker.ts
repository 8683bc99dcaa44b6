import * as forms from './secret-forms.js';
import * as names from './secret-names.js';

/** GitHub Actions' way for a program to say that a value is a secret. */
const announcement = /^[ \t]*::add-mask::(.*)$/gm;
const longestAnnouncement = 65_536;
const longestPlace = 600;

/** What a masker has learnt, for one in another process. */
export interface KnownSecrets {
  /** Hidden wherever they stand. */
  everywhere: string[];
  /** Ordinary words, hidden only where they stand as a password. */
  words: string[];
  /** Texts that are shown as others. */
  aliases?: [string, string][];
}

interface MaskPatterns {
  texts: string[];
  anyText?: RegExp;
  words: RegExp[];
}

/** Knows the run's secrets, and hides them in text. */
export class Masker {
  private readonly named: Set<string>;
  private readonly certain = new Set<string>();
  private readonly guessed = new Set<string>();
  private readonly users = new Set<string>();
  private readonly aliases = new Map<string, string>();
  private compiled?: MaskPatterns;

  /**
   * `names` are the variables and member fields that config calls secret. `shown` are texts that
   * output is full of, such as the project's name and path: to hide a password there gives it away.
   */
  constructor(
    names: string[] = [],
    private readonly shown: string[] = [],
  ) {
    this.named = new Set(names);
  }

  static knowing({ everywhere, words, aliases = [] }: KnownSecrets): Masker {
    const masker = new Masker();
    for (const [from, to] of aliases) masker.alias(from, to);
    masker.add(...everywhere);
    masker.note(masker.guessed, words);
    masker.note(masker.users, words);
    return masker;
  }

  get known(): KnownSecrets {
    const isWord = (value: string): boolean =>
      names.isStockPassword(value) ||
      this.users.has(value) ||
      this.shown.some((text) => text.includes(value));
    const guessed = [...this.guessed];
    return {
      everywhere: [...this.certain, ...guessed.filter((value) => !isWord(value))],
      words: guessed.filter(isWord),
      ...(this.aliases.size > 0 && { aliases: [...this.aliases] }),
    };
  }

  /** Grows with each new secret. */
  get size(): number {
    return this.certain.size + this.guessed.size;
  }

  /** Takes note of a variable or field, and says whether its value is or holds a secret. */
  learn(name: string, value: string): boolean {
    const isNamed = value !== '' && this.named.has(name);
    if (isNamed) this.add(value);
    const { passwords, users } = forms.credentialsIn(value);
    if (names.looksSecret(name, value)) passwords.push(value);
    else if (names.namesAUser(name)) users.push(value);
    this.note(this.users, users.filter(names.couldBeAName));
    this.note(
      this.guessed,
      passwords.filter((password) => !names.isTooPlain(password)),
    );
    return isNamed || passwords.length > 0;
  }

  add(...values: readonly string[]): void {
    this.note(this.certain, values);
  }

  /** Shows `to` wherever `from` stands, as the original's path for a sandbox's. */
  alias(from: string, to: string): void {
    this.aliases.set(from, to);
  }

  mask(text: string): string {
    return forms.hidePasswords(this.hideKnown(text));
  }

  /** For the name of a test: "rejects ?password=short" must stay apart from its neighbours. */
  maskName(text: string): string {
    return forms.hideUrlPasswords(this.hideKnown(text));
  }

  /**
   * Masks output that arrives in pieces, holding back an end that may be the start of a secret. It
   * also learns the secrets that the output announces.
   */
  stream(): { write(text: string): string; end(): string } {
    let held = '';
    let openLine = '';
    const release = (upTo: number): string => {
      const ready = held.slice(0, upTo);
      held = held.slice(upTo);
      return this.mask(ready);
    };
    return {
      write: (text) => {
        held += text;
        const lines = openLine + text;
        const whole = lines.lastIndexOf('\n') + 1;
        this.learnAnnounced(lines.slice(0, whole));
        openLine = lines.slice(whole, whole + longestAnnouncement);
        const announcing =
          openLine.length < longestAnnouncement && /^\s*::add-mask::/.test(openLine);
        return announcing ? '' : release(this.safeLength(held));
      },
      end: () => {
        this.learnAnnounced(openLine);
        return release(held.length);
      },
    };
  }

  private learnAnnounced(lines: string): void {
    if (!lines.includes('::add-mask::')) return;
    for (const [, given = ''] of lines.matchAll(announcement)) {
      const value = given.trim();
      if (!names.isTooPlain(value)) this.add(value, value.replace(/%(?:25|0D|0A)/g, forms.decoded));
    }
  }

  private note(set: Set<string>, values: readonly string[]): void {
    const before = set.size;
    for (const value of values) set.add(value);
    if (set.size > before) this.compiled = undefined;
  }

  private get patterns(): MaskPatterns {
    if (this.compiled) return this.compiled;
    const { everywhere, words } = this.known;
    const texts = [...new Set(everywhere.flatMap(forms.formsOf))]
      .filter((form) => form.trim() !== '')
      // Longest first, so that a secret which starts with another is hidden whole.
      .sort((a, b) => b.length - a.length);
    return (this.compiled = {
      texts,
      anyText: texts.length > 0 ? new RegExp(forms.anyOf(texts), 'g') : undefined,
      words: words.length > 0 ? [forms.asPassword(words)] : [],
    });
  }

  private hideKnown(given: string): string {
    let text = given;
    for (const [from, to] of this.aliases) text = text.replaceAll(from, () => to);
    const { anyText, words } = this.patterns;
    return forms.hideIn(anyText ? text.replace(anyText, forms.mask) : text, words);
  }

  /** How much of `text` can be masked now without cutting a secret in two. */
  private safeLength(text: string): number {
    const { texts, words } = this.patterns;
    const lineStart = Math.max(text.lastIndexOf('\n') + 1, text.length - longestPlace);
    const lastLine = text.slice(lineStart);
    const places = [...forms.allPlaces, ...words].flatMap((place) => [...lastLine.matchAll(place)]);
    let cut = text.length - (forms.unfinishedPlace.exec(lastLine)?.[0].length ?? 0);
    // Moving the cut for one secret may land it inside another, so go on until it stays.
    for (let before = -1; before !== cut;) {
      before = cut;
      for (const { index, 0: place } of places) {
        if (lineStart + index < cut && cut <= lineStart + index + place.length)
          cut = lineStart + index;
      }
      for (const secret of [...texts, ...this.aliases.keys()]) {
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
