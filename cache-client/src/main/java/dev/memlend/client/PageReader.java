package dev.memlend.client;

import static dev.memlend.protocol.PageKey.PAGE_BYTES;

import dev.memlend.protocol.PageKey;
import java.io.IOException;
import java.lang.foreign.Arena;
import java.lang.foreign.MemorySegment;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Takes a read through the tiers, all on the caller's thread. One thread uses it at a time. */
final class PageReader {
  /** What a read of 1 MiB can touch. Longer reads are made in steps. */
  static final int MAX_PAGES = 17;

  private final LocalTier local;
  private final CacheMetrics metrics;
  private final RemoteFetch fetch;
  private final VolumeFill fill;
  private final Page page = new Page();
  private final PageKeeper keeper;
  private final List<PagePart> parts = new ArrayList<>(MAX_PAGES);

  PageReader(
      LocalTier local,
      Publisher publisher,
      FillsInFlight fills,
      CacheMetrics metrics,
      Timeouts timeouts,
      Arena arena) {
    this.local = local;
    this.metrics = metrics;
    keeper = new PageKeeper(local, publisher);
    fetch = new RemoteFetch(page, keeper, metrics, timeouts.read());
    fill = new VolumeFill(page, keeper, local, fills, metrics, arena);
  }

  int read(@Nullable RemoteTier remote, PageSource file, long offset, MemorySegment into)
      throws IOException {
    long size = file.size();
    int wanted = Math.clamp(Math.min(size - offset, into.byteSize()), 0, Integer.MAX_VALUE);
    int done = 0;
    while (done < wanted) {
      parts.clear();
      int planned = done;
      while (planned < wanted && parts.size() < MAX_PAGES) {
        long index = (offset + planned) / PAGE_BYTES;
        int from = (int) ((offset + planned) % PAGE_BYTES);
        int pageLength = (int) Math.min(PAGE_BYTES, size - index * PAGE_BYTES);
        int length = Math.min(pageLength - from, wanted - planned);
        var key = new PageKey(file.idOfPage(index), index);
        parts.add(new PagePart(key, pageLength, from, from + length, into, planned));
        planned += length;
      }
      gather(remote, file);
      done += countDelivered();
      if (done < planned) {
        break;
      }
    }
    return done;
  }

  boolean peek(@Nullable RemoteTier remote, PageKey key, MemorySegment into) {
    int length = (int) into.byteSize();
    var part = new PagePart(key, length, 0, length, into, 0);
    return local.read(part) || (remote != null && fetch.fetch(remote, List.of(part)) == 1);
  }

  void keep(PageKey key, MemorySegment content) {
    page.reset(key, (int) content.byteSize());
    page.memory.copyFrom(content);
    keeper.keepOriginal(page);
  }

  private void gather(@Nullable RemoteTier remote, PageSource file) throws IOException {
    int missing = 0;
    for (var part : parts) {
      missing += local.read(part) ? 0 : 1;
    }
    if (missing > 0 && remote != null) {
      missing -= fetch.fetch(remote, parts);
    }
    if (missing > 0) {
      fill.fill(file, parts);
    }
  }

  private int countDelivered() {
    int total = 0;
    for (var part : parts) {
      var counter =
          switch (part.source) {
            case LOCAL -> metrics.deliveredFromLocal;
            case REMOTE -> metrics.deliveredFromRemote;
            case VOLUME -> metrics.deliveredFromVolume;
            case NOWHERE_YET -> throw new IllegalStateException("no tier served " + part.key);
          };
      counter.increment(part.deliveredBytes);
      total += part.deliveredBytes;
      if (part.deliveredBytes < part.length()) {
        break;
      }
    }
    return total;
  }
}
