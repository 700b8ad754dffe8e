package dev.memlend.client.internal;

import dev.memlend.client.PageSource;
import dev.memlend.client.internal.latency.VolumeLatency;

/** A source that keeps what the cache learns about its volume and its file from read to read. */
public interface TrackedSource extends PageSource {
  /** The same for all files of a volume. */
  VolumeLatency volumeLatency();

  PrefetchProgress prefetchProgress();
}
