package dev.memlend.sidecar.fuse;

import java.io.IOException;

/**
 * Serves one kind of request. An {@link ErrnoException} becomes the caller's error, and any other
 * failure EIO.
 */
@FunctionalInterface
public interface Handler {
  void handle(Request request, Reply reply) throws IOException;
}
