package dev.memlend.sidecar.fs;

import dev.memlend.linux.Directories;
import dev.memlend.sidecar.fuse.Op;
import dev.memlend.sidecar.fuse.Request;
import dev.memlend.sidecar.recovery.Link;

/** The body of a RENAME or RENAME2. */
record Rename(Link source, Link target, int flags) {
  static Rename of(Request request) {
    boolean hasFlags = request.op() == Op.RENAME2;
    int namesOffset = hasFlags ? 16 : 8;
    var source = new Link(request.node(), request.name(namesOffset));
    var target = new Link(request.u64(0), request.name(namesOffset + source.name().length() + 1));
    return new Rename(source, target, hasFlags ? request.u32(8) : 0);
  }

  boolean isExchange() {
    return (flags & Directories.RENAME_EXCHANGE) != 0;
  }
}
