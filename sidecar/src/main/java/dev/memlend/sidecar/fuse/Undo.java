package dev.memlend.sidecar.fuse;

import static java.lang.foreign.ValueLayout.JAVA_LONG_UNALIGNED;

import java.lang.foreign.MemorySegment;
import java.util.List;

/** The requests with which the kernel would give back what a reply gave it, had it got it. */
final class Undo {
  /** A CREATE's reply is an entry, and then an open file. */
  private static final int ENTRY_BYTES = 128;

  private Undo() {}

  /** The body is that of a reply without an error. */
  static List<Request> of(Request request, MemorySegment body) {
    return switch (request.op()) {
      case LOOKUP, SYMLINK, MKNOD, MKDIR, LINK -> List.of(forget(body));
      case OPEN -> List.of(release(Op.RELEASE, request.node(), body));
      case OPENDIR -> List.of(release(Op.RELEASEDIR, request.node(), body));
      case CREATE, TMPFILE ->
          List.of(release(Op.RELEASE, first(body), body.asSlice(ENTRY_BYTES)), forget(body));
      default -> List.of();
    };
  }

  private static Request forget(MemorySegment entry) {
    return Request.of(Op.FORGET, first(entry), 1);
  }

  private static Request release(Op op, long node, MemorySegment opened) {
    return Request.of(op, node, first(opened), 0, 0);
  }

  private static long first(MemorySegment body) {
    return body.get(JAVA_LONG_UNALIGNED, 0);
  }
}
