/** RFC 3986's characters for a segment, less `%` and `;`. Some servers read whatever starts with two dots as `..`. */
const SEGMENT = /^(?!\.\.|\.$)[\w.~!$&'()*+,=:@-]+$/;

/** Whether every proxy and app takes this path as it stands: there is nothing in it to decode, merge or resolve. */
export function isPlainPath(path: string): boolean {
  const [root, ...segments] = path.replace(/\/$/, '').split('/');
  return path !== '' && root === '' && segments.every((segment) => SEGMENT.test(segment));
}
