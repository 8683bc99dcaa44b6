/** `program` and `page` are what people write. `data` may be that too, or a server's own state. */
export type FileKind = 'program' | 'page' | 'data';

const endings = (list: string): RegExp =>
  new RegExp(`\\.(?:${list.trim().replace(/\s+/g, '|')})$`, 'i');

const code = endings(`
  [cm]?[jt]sx? vue svelte astro marko coffee elm res wasm py rb php go rs java kts? scala groovy
  clj[cs]? exs? erl cs fs vb swift dart lua pl pm r jl zig nim cr ml hs c cc cpp h hpp sh bash ps1
  sql prisma graphql gql proto gradle [cf]sproj lockb?`);

const pages = endings(`
  html? ejs eta pug jade hbs handlebars mustache njk nunjucks liquid twig edge dust erb haml slim
  jinja2? j2 tmpl tpl gohtml templ [hl]?eex cshtml razor jsp ftl mdx css s[ac]ss less styl`);

const data = endings('json[c5]? ya?ml toml xml ini conf cfg properties po txt [ct]sv');

/** Files in the formats of data that are surely a person's. */
const settings =
  /(^|\/)(package(-lock)?\.json|npm-shrinkwrap\.json|pnpm-[\w]+\.yaml|[^/]*(config|settings|compose|schema)[^/]*\.\w+|(cargo|pyproject)\.toml|pom\.xml)$|(^|\/)(config|locales?|i18n)\//i;

const knownByName =
  /(^|\/)((Docker|Gem|Proc|Make|Rake|Caddy|Pip)file|go\.(mod|sum)|config\.ru|requirements[^/]*\.txt|\.(babel|swc|postcss)rc)$/;

/** Markdown is documentation, except where a site is made of it. */
const content = /(^|\/)(src|content|pages|_?posts)\/.*(?<!README)\.md$/i;

/** Undefined for a file that no server is made of, such as a log, an image or a README. */
export function kindOf(file: string): FileKind | undefined {
  if (code.test(file) || knownByName.test(file)) return 'program';
  if (pages.test(file) || content.test(file)) return 'page';
  if (data.test(file)) return settings.test(file) ? 'program' : 'data';
  return undefined;
}
