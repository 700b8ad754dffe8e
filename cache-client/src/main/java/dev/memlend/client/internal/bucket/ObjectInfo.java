package dev.memlend.client.internal.bucket;

import dev.memlend.linux.Name;

/**
 * One version of an object.
 *
 * @param key its bytes in UTF-8
 * @param etag without its quotes
 */
record ObjectInfo(Name key, long size, String etag, long modifiedSeconds) {
  /** Proxies may mark an ETag as weak, and some servers leave out the quotes. */
  static String bareEtag(String header) throws S3Exception {
    String etag = header.strip().replaceFirst("^(W/)?\"(.*)\"$", "$2");
    if (!etag.matches("[!#-~]{1,256}")) {
      throw S3Exception.malformed("an object has no ETag");
    }
    return etag;
  }
}
