import { Eta } from 'eta';

const eta = new Eta({ autoEscape: true, autoTrim: false });

/** Markup that a template made, so all text in it is escaped. Only this type is ever inserted unescaped. */
export interface Html {
  readonly html: string;
}

/** `<%= it.name %>` inserts text, and `<%~ it.part.html %>` another template's result. */
export function template<Data extends object>(source: string): (data: Data) => Html {
  const compiled = eta.compile(source.trim());
  return (data) => ({ html: eta.render(compiled, data) });
}

export function escaped(text: string): Html {
  return { html: eta.config.escapeFunction(text) };
}
