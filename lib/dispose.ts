// Node 20 and 22 define the disposal symbols in the main context only. In a vm context, such as
// Jest's, a method named `[Symbol.dispose]` would be keyed "undefined". Import this module before
// declaring such a method: it fills in the symbols that the main context has.
const symbols = Symbol as { dispose?: symbol; asyncDispose?: symbol };
symbols.dispose ??= Symbol.for('nodejs.dispose');
symbols.asyncDispose ??= Symbol.for('nodejs.asyncDispose');

export {};
