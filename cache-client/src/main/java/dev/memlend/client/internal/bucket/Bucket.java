package dev.memlend.client.internal.bucket;

import dev.memlend.client.internal.metadata.Entry;
import dev.memlend.client.internal.metadata.VolumeTree;
import dev.memlend.linux.Errno;
import dev.memlend.linux.ErrnoException;
import dev.memlend.linux.Identity;
import dev.memlend.linux.Name;
import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import dev.memlend.protocol.BucketAddress;
import dev.memlend.protocol.FileId;
import java.io.IOException;
import java.time.Duration;
import java.util.stream.Stream;
import org.slf4j.Logger;
import org.slf4j.LoggerFactory;

/**
 * A bucket's keys as files and folders. A file is one version of an object: its identity is made of
 * the bucket, the key and the ETag. A folder hides an object of the same name. Thread-safe.
 */
public final class Bucket implements VolumeTree, AutoCloseable {
  private static final Logger LOG = LoggerFactory.getLogger(Bucket.class);

  private static final int MAX_KEY_BYTES = 1024;
  private static final int LOOKUP_KEYS = 8;
  private static final int BLOCK_BYTES = 1 << 20;

  /** Folders have no time. This one is late enough for any archive format. */
  private static final Timestamp FOLDER_TIME = new Timestamp(946_684_800, 0);

  private static final long WARNING_PERIOD_NANOS = Duration.ofSeconds(10).toNanos();

  /** Whose its files appear to be, and the mode of its folders. Files lack the execute bits. */
  public record Owner(int uid, int gid, int folderMode) {}

  final S3Calls calls;
  final RecentEntries recent = new RecentEntries();
  private final S3Client client;
  private final BucketAddress address;
  private final Name prefix;
  private final String identity;
  private final Owner owner;
  private final Retries retries;
  private volatile long nextWarningNanos = System.nanoTime();

  /** It finds credentials, but asks the bucket nothing. */
  public Bucket(BucketAddress address, BucketEnvironment environment, Owner owner, Retries retries)
      throws IOException {
    this.address = address;
    this.owner = owner;
    this.retries = retries;
    prefix = Name.of(address.prefix());
    try {
      client = new S3Client(address, environment, retries.stall());
    } catch (IOException | IllegalArgumentException e) {
      throw unreadable(address, e);
    }
    calls = new S3Calls(client, retries);
    identity = client.identity();
  }

  /** Fails with a message that names the cause, unless the bucket can be listed. */
  public void check() throws IOException {
    try {
      var page = new S3Calls(client, retries.brief()).list(prefix, null, 1);
      if (page.lastKey().isEmpty() && page.nextToken() == null) {
        LOG.warn("{} has no objects", address.source());
      }
    } catch (S3Exception e) {
      throw unreadable(address, e);
    }
  }

  private static IOException unreadable(BucketAddress address, Exception cause) {
    return new IOException("cannot read " + address.source() + ": " + cause.getMessage(), cause);
  }

  /** A listing has its reader's owner and modes, so those who show others do not share it. */
  @Override
  public String user() {
    return client.credentials.user() + owner;
  }

  /** It may be a second old. */
  @Override
  public Entry stat(Name path) throws ErrnoException {
    if (path.equals(Name.DOT)) {
      return folderAt(path);
    }
    var known = recent.get(path);
    if (known != null) {
      return known;
    }
    try {
      var found = lookUp(path);
      recent.put(path, found);
      return found;
    } catch (S3Exception e) {
      throw failed(path, e);
    }
  }

  /** The object as it is now. It shows too that these credentials may read it. */
  public Entry head(Name path) throws ErrnoException {
    try {
      var found = fileAt(path, calls.head(keyOf(path)));
      recent.replaceFile(path, found);
      return found;
    } catch (S3Exception e) {
      throw failed(path, e);
    }
  }

  @Override
  public BucketFolder open(Name path) throws ErrnoException {
    return new BucketFolder(this, path, path.equals(Name.DOT) ? prefix : withSlash(keyOf(path)));
  }

  /** An object sorts first among the keys that begin with its name, and the folder soon after. */
  private Entry lookUp(Name path) throws S3Exception, ErrnoException {
    var key = keyOf(path);
    var folder = withSlash(key);
    var page = firstPage(key, LOOKUP_KEYS);
    boolean isUndecided = page.nextToken() != null && page.lastKey().compareTo(folder.latin1()) < 0;
    if (page.prefixes().contains(folder)
        || page.objects().stream().anyMatch(object -> object.key().equals(folder))
        || (isUndecided && !firstPage(folder, 1).lastKey().isEmpty())) {
      return folderAt(path);
    }
    var object = page.objects().stream().filter(each -> each.key().equals(key)).findFirst();
    return fileAt(path, object.orElseThrow(() -> new ErrnoException(Errno.ENOENT)));
  }

  /** A page may be empty though more follow, as when many keys have been deleted. */
  private KeyPage firstPage(Name start, int maxKeys) throws S3Exception {
    var page = calls.list(start, null, maxKeys);
    for (int pages = 1; page.lastKey().isEmpty() && page.nextToken() != null; pages++) {
      BucketFolder.checkEmptyPages(pages);
      page = calls.list(start, page.nextToken(), maxKeys);
    }
    return page;
  }

  Name keyOf(Name path) throws ErrnoException {
    var key = new Name(prefix.latin1() + path.latin1());
    boolean isText = Name.of(key.toString()).equals(key);
    if (!isText
        || key.length() > MAX_KEY_BYTES
        || !Stream.of(path.latin1().split("/", -1)).allMatch(BucketFolder::isFileName)) {
      throw new ErrnoException(Errno.ENOENT);
    }
    return key;
  }

  public Entry folderAt(Name path) {
    String key = path.equals(Name.DOT) ? prefix.latin1() : prefix.latin1() + path.latin1() + "/";
    return entry(path, new Identity(0, hash(key), 0, Stat.DIRECTORY), 0, FOLDER_TIME, Name.EMPTY);
  }

  Entry fileAt(Name path, ObjectInfo object) {
    String key = object.key().latin1();
    return entry(
        path,
        new Identity(0, hash(key), hash(key + "\0" + object.etag()), Stat.REGULAR),
        object.size(),
        new Timestamp(object.modifiedSeconds(), 0),
        Name.of(object.etag()));
  }

  /** Logs what a program could not tell from the errno. */
  ErrnoException failed(Name path, S3Exception failure) {
    recent.remove(path);
    long now = System.nanoTime();
    if (failure.errno != Errno.ENOENT
        && failure.errno != Errno.ESTALE
        && now - nextWarningNanos >= 0) {
      nextWarningNanos = now + WARNING_PERIOD_NANOS;
      String shown = path.toString().replaceAll("\\p{Cntrl}", "?");
      LOG.warn("Cannot read {}{}: {}", address.source(), shown, failure.getMessage());
    }
    return new ErrnoException(failure.errno);
  }

  private Entry entry(Name path, Identity file, long size, Timestamp time, Name etag) {
    int mode =
        file.type() | (file.type() == Stat.DIRECTORY ? owner.folderMode : owner.folderMode & 0444);
    // One link tells find that a folder's links do not count its subfolders.
    var stat =
        new Stat(
            file,
            mode,
            1,
            owner.uid,
            owner.gid,
            0,
            size,
            Math.ceilDiv(size, 512),
            BLOCK_BYTES,
            time,
            time,
            time);
    var name = new Name(path.latin1().substring(path.latin1().lastIndexOf('/') + 1));
    return new Entry(name, file.inode(), file.type(), 0, stat, etag);
  }

  private long hash(String text) {
    return FileId.of(identity + "/" + text, 0, 0, 0, 0).high() >>> 1;
  }

  private static Name withSlash(Name key) {
    return new Name(key.latin1() + "/");
  }

  @Override
  public void close() {
    client.close();
  }
}
