package dev.memlend.client.internal.bucket;

import static java.util.Objects.requireNonNull;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.metadata.VolumeTree;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.TreeMap;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The keys beneath one prefix. A position is a count of entries, so only those near the last one
 * are reached without listing again from the start. Thread-safe.
 */
public final class BucketFolder implements VolumeTree.Folder {
  private static final int PAGE_KEYS = 1000;
  private static final int LONGEST_NAME = 255;
  private static final int MAX_EMPTY_PAGES = 10_000;

  private final Bucket bucket;
  private final Name path;
  private final Name prefix;

  /** The last two pages, for a reader that had no room for all of one. */
  private List<Entry> earlier = List.of();

  private List<Entry> latest = List.of();

  /** Objects that a folder on a later page may yet hide. */
  private Map<String, Entry> undecided = Map.of();

  private String lastKey = "";
  private @Nullable String token;
  private boolean hasEnded;
  private long count;

  BucketFolder(Bucket bucket, Name path, Name prefix) {
    this.bucket = bucket;
    this.path = path;
    this.prefix = prefix;
  }

  static boolean isFileName(String name) {
    return !name.isEmpty()
        && name.length() <= LONGEST_NAME
        && !name.equals(".")
        && !name.equals("..")
        && name.indexOf('/') < 0
        && name.indexOf('\0') < 0;
  }

  static void checkEmptyPages(int inARow) throws S3Exception {
    if (inARow > MAX_EMPTY_PAGES) {
      throw S3Exception.malformed("its listing has no end");
    }
  }

  @Override
  public Stat stat() {
    return requireNonNull(bucket.folderAt(path).stat());
  }

  @Override
  public synchronized List<Entry> list(long position) throws ErrnoException {
    if (position == 0 || position < count - latest.size() - earlier.size()) {
      restart();
    }
    try {
      for (int empty = 0;
          position >= count && !hasEnded;
          empty = latest.isEmpty() ? empty + 1 : 0) {
        checkEmptyPages(empty);
        fetch();
      }
    } catch (S3Exception e) {
      throw bucket.failed(path, e);
    }
    return Stream.concat(earlier.stream(), latest.stream())
        .filter(entry -> entry.next() > position)
        .toList();
  }

  @Override
  public Entry examine(Entry entry) {
    return entry;
  }

  @Override
  public void close() {}

  private void restart() {
    earlier = latest = List.of();
    undecided = Map.of();
    lastKey = "";
    token = null;
    hasEnded = false;
    count = 0;
  }

  private void fetch() throws S3Exception {
    var page = bucket.calls.list(prefix, token, PAGE_KEYS);
    var byName = new TreeMap<>(undecided);
    for (var object : page.objects()) {
      String name = nameOf(object.key());
      if (isFileName(name)) {
        byName.put(name, bucket.fileAt(pathOf(name), object));
      }
    }
    for (var folder : page.prefixes()) {
      String name = nameOf(folder).replaceFirst("/\\z", "");
      // Some servers begin a page with the folder that ended the one before.
      if (isFileName(name) && !folder.latin1().equals(lastKey)) {
        byName.put(name, bucket.folderAt(pathOf(name)));
      }
    }
    token = page.nextToken();
    hasEnded = token == null;
    lastKey = page.lastKey().isEmpty() ? lastKey : page.lastKey();
    publish(byName);
  }

  private void publish(Map<String, Entry> byName) {
    var entries = new ArrayList<Entry>();
    if (count == 0) {
      long inode = stat().identity().inode();
      entries.add(new Entry(Name.DOT, inode, Stat.DIRECTORY, ++count));
      entries.add(new Entry(new Name(".."), inode, Stat.DIRECTORY, ++count));
    }
    undecided = new HashMap<>();
    byName.forEach(
        (name, it) -> {
          if (!hasEnded
              && it.type() == Stat.REGULAR
              && (prefix.latin1() + name + "/").compareTo(lastKey) > 0) {
            undecided.put(name, it);
          } else {
            bucket.recent.put(pathOf(name), it);
            entries.add(
                new Entry(it.name(), it.inode(), it.type(), ++count, it.stat(), it.detail()));
          }
        });
    earlier = latest;
    latest = entries;
  }

  private String nameOf(Name key) {
    return key.latin1().startsWith(prefix.latin1()) ? key.latin1().substring(prefix.length()) : "";
  }

  private Name pathOf(String name) {
    return path.resolve(new Name(name));
  }
}
