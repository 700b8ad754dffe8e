package dev.memlend.client.internal.metadata;

import dev.memlend.linux.Name;
import dev.memlend.protocol.FileId;
import dev.memlend.protocol.PageKey;

/** What a listing is of. The inode number tells apart two folders that have had one path. */
record FolderKey(String scope, String user, Name path, long inode) {
  PageKey headKey() {
    return new PageKey(FileId.of(Freshness.joined(scope, user, path.latin1()), inode, 0, 0, 0), 0);
  }
}
