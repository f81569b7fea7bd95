declare module 'xml-encryption' {
  interface Options {
    key: string;
    disallowDecryptionWithInsecureAlgorithm: boolean;
    warnInsecureAlgorithm: boolean;
  }
  export function decrypt(xml: string, options: Options, done: (error: Error | null, plain: string) => void): void;
}
