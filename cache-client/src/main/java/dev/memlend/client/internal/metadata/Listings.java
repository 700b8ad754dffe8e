package dev.memlend.client.internal.metadata;

import dev.memlend.client.internal.RecordStore;
import dev.memlend.linux.Name;
import dev.memlend.protocol.PageKey;
import dev.memlend.protocol.VolumeKind;
import java.util.function.LongSupplier;
import org.jspecify.annotations.Nullable;

/** Finds a folder's listing: in this process, with the agents, or at last on the volume. */
final class Listings {
  /** After the agents had no usable listing, they are not asked for so long. */
  private static final long ASK_AGAIN_MILLIS = 1000;

  private record AskedFor(FolderKey folder) {}

  final ListingQueue queue;
  private final Freshness freshness;
  private final OwnChanges changes;
  private final MetadataMemory memory;
  private final RecordStore records;
  private final LongSupplier clock;
  private final int device;
  private final @Nullable InodeCheck inodeCheck;
  private final FolderReader reader;
  private volatile @Nullable Listing latestOfTop;

  Listings(
      MetadataCache.Resources resources,
      int device,
      VolumeKind kind,
      Freshness freshness,
      OwnChanges changes) {
    this.freshness = freshness;
    this.changes = changes;
    memory = resources.memory();
    records = resources.records();
    clock = resources.runtime().clock();
    this.device = device;
    inodeCheck = kind == VolumeKind.UNKNOWN ? new InodeCheck(memory) : null;
    reader = new FolderReader(device, changes, memory, records, resources.runtime().stats());
    queue =
        new ListingQueue(
            reader,
            memory,
            resources.runtime().listers(),
            clock,
            (folder, head) -> hold(folder, listingOf(head)));
  }

  /** Null if there is none that shows the last changes to these. One is then on its way. */
  @Nullable Listing of(VolumeTree tree, Found folder, OwnChanges.Subject... subjects) {
    var key = new FolderKey(freshness.scope(), tree.user(), folder.path(), folder.inode());
    var held = memory.get(key, Listing.class);
    if (held != null && isUsable(held.reading(), subjects)) {
      return held;
    }
    Long askedMillis = memory.get(new AskedFor(key), Long.class);
    long now = clock.getAsLong();
    if (queue.isPending(key)
        || (askedMillis != null && Math.abs(now - askedMillis) < ASK_AGAIN_MILLIS)) {
      return null;
    }
    byte[] record = records.get(key.headKey(), RecordStore.WORTH_ANY_WAIT);
    var head = record == null ? null : ListingHead.read(key.scope(), record);
    if (head != null && head.isComplete() && isUsable(head.reading(), subjects)) {
      var shared = listingOf(head);
      if (inodeCheck == null
          || head.reading().reader() == changes.reader
          || inodeCheck.passes(tree, folder, shared)) {
        hold(key, shared);
        return shared;
      }
    }
    memory.put(new AskedFor(key), now, 0);
    if (head == null
        || head.isComplete()
        || Math.abs(now - head.reading().epochMillis()) > FolderReader.LEASE_MILLIS) {
      queue.request(tree, key);
    }
    return null;
  }

  /** For a listing that is partly lost, or out of date. */
  void renew(VolumeTree tree, Name path, long inode) {
    queue.request(tree, new FolderKey(freshness.scope(), tree.user(), path, inode));
  }

  /** Any user's. It may be out of date. */
  @Nullable Listing ofTop() {
    return latestOfTop;
  }

  void stop() {
    reader.stop();
  }

  private boolean isUsable(Reading reading, OwnChanges.Subject... subjects) {
    return freshness.allows(reading) && changes.areShownBy(reading, subjects);
  }

  private void hold(FolderKey key, Listing listing) {
    memory.put(key, listing, listing.head.entries().length + key.path().length());
    if (key.path().equals(Name.DOT)) {
      latestOfTop = listing;
    }
  }

  private Listing listingOf(ListingHead head) {
    return new Listing(head, device, this::page);
  }

  private byte @Nullable [] page(PageKey key) {
    byte[] page = memory.get(key, byte[].class);
    if (page == null && (page = records.get(key, RecordStore.WORTH_ANY_WAIT)) != null) {
      memory.put(key, page, page.length);
    }
    return page;
  }
}
