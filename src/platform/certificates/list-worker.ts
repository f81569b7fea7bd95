// A long revocation list takes seconds and hundreds of megabytes to parse, so a thread does it and then ends.
import { parentPort, workerData } from 'node:worker_threads';
import { AsnConvert } from '@peculiar/asn1-schema';
import { CertificateList } from '@peculiar/asn1-x509';

export interface SplitList {
  /** As hex. */
  serials: string[];
  /** The DER of the list without its entries, and the bytes that its CA signed. */
  rest: ArrayBuffer;
  signed: ArrayBuffer | undefined;
}

function split(der: Uint8Array): SplitList {
  // The parser's own limit ends at about a thousand entries.
  const list = AsnConvert.parse(der, CertificateList, { berOptions: { maxNodes: der.length } });
  const { revokedCertificates = [] } = list.tbsCertList;
  const serials = revokedCertificates.map(({ userCertificate }) => Buffer.from(userCertificate).toString('hex'));
  const signed = list.tbsCertListRaw;
  list.tbsCertList.revokedCertificates = undefined;
  list.tbsCertListRaw = undefined;
  return { serials, rest: AsnConvert.serialize(list), signed };
}

const lists: Uint8Array[] = workerData;
parentPort?.postMessage(lists.map(split));
