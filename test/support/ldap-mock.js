import { once } from 'node:events';
import { createServer } from 'node:net';
import { BerReader, BerWriter, FilterParser } from 'ldapts';
import { afterAll, beforeAll } from 'vitest';

const [BIND, BOUND, SEARCH, ENTRY, DONE] = [0x60, 0x61, 0x63, 0x64, 0x65];

/**
 * A stand-in, for the answers that neither OpenLDAP nor Samba gives. A test sets `bind(dn, password)`, which gives
 * `[code, text]`, and `search(base, attributes, filter)`, which gives a list of entries or a result code.
 */
export function useLdapMock() {
  const mock = {};
  const server = createServer((socket) => {
    let pending = Buffer.alloc(0);
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      pending = Buffer.concat([pending, chunk]);
      while (pending.length > 0) {
        const reader = new BerReader(pending);
        if (reader.readSequence() === null || reader.remain < reader.length) return;
        pending = pending.subarray(reader.offset + reader.length);
        socket.write(Buffer.concat(answer(mock, reader)));
      }
    });
  });
  beforeAll(async () => {
    await once(server.listen(0, '127.0.0.1'), 'listening');
    mock.upstream = { id: 'mock', type: 'ldap', url: `ldap://127.0.0.1:${server.address().port}`, base_dn: 'o=test' };
  });
  afterAll(() => void server.close());
  return mock;
}

function answer(mock, reader) {
  const id = reader.readInt();
  const operation = reader.readSequence();
  const message = (tag, write) => {
    const writer = new BerWriter();
    sequence(writer, undefined, () => {
      writer.writeInt(id);
      sequence(writer, tag, () => write(writer));
    });
    return writer.buffer;
  };
  const result = (tag, code, text = '') =>
    message(tag, (writer) => {
      writer.writeEnumeration(code);
      for (const field of ['', text]) writer.writeString(field);
    });
  if (operation === BIND) {
    reader.readInt();
    return [result(BOUND, ...mock.bind(reader.readString(), reader.readString(0x80)))];
  }
  if (operation !== SEARCH) return [];
  const found = mock.search(...readSearch(reader));
  if (typeof found === 'number') return [result(DONE, found)];
  return [...found.map((entry) => message(ENTRY, (writer) => writeEntry(writer, entry))), result(DONE, 0)];
}

/** RFC 4511, 4.5.1. */
function readSearch(reader) {
  const base = reader.readString();
  for (const kind of ['Enumeration', 'Enumeration', 'Int', 'Int', 'Boolean']) reader[`read${kind}`]();
  const filter = FilterParser.parse(reader);
  reader.readSequence();
  const attributes = [];
  for (const end = reader.offset + reader.length; reader.offset < end; ) attributes.push(reader.readString());
  return [base, attributes, filter];
}

function writeEntry(writer, { dn, ...attributes }) {
  writer.writeString(dn);
  sequence(writer, undefined, () => {
    for (const [type, values] of Object.entries(attributes)) {
      sequence(writer, undefined, () => {
        writer.writeString(type);
        sequence(writer, 0x31, () => writer.writeStringArray([values].flat()));
      });
    }
  });
}

function sequence(writer, tag, write) {
  writer.startSequence(tag);
  write();
  writer.endSequence();
}
