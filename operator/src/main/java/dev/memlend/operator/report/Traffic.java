package dev.memlend.operator.report;

/** Bytes delivered to readers, or bytes a second: from a pod's own cache, agents or the volume. */
public record Traffic(long localBytes, long remoteBytes, long volumeBytes) {
  /** What the volume did not have to deliver. */
  public long sparedBytes() {
    return localBytes + remoteBytes;
  }
}
