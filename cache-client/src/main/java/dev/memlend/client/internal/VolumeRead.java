package dev.memlend.client.internal;

import java.io.IOException;

/** One read of the volume. */
@FunctionalInterface
public interface VolumeRead {
  /** Returns the count of bytes. */
  int run() throws IOException;
}
