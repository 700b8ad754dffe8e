package dev.memlend.files;

import dev.memlend.linux.Stat;
import dev.memlend.linux.Timestamp;
import java.nio.file.attribute.BasicFileAttributes;
import java.nio.file.attribute.FileTime;
import java.time.Instant;
import org.jspecify.annotations.Nullable;

/** The attributes that a listing has of a file. */
record CachedAttributes(Stat stat) implements BasicFileAttributes {
  @Override
  public FileTime lastModifiedTime() {
    return timeOf(stat.mtime());
  }

  @Override
  public FileTime lastAccessTime() {
    return timeOf(stat.atime());
  }

  @Override
  public FileTime creationTime() {
    return lastModifiedTime();
  }

  @Override
  public boolean isRegularFile() {
    return stat.isRegular();
  }

  @Override
  public boolean isDirectory() {
    return stat.isDirectory();
  }

  @Override
  public boolean isSymbolicLink() {
    return stat.isSymlink();
  }

  @Override
  public boolean isOther() {
    return !isRegularFile() && !isDirectory() && !isSymbolicLink();
  }

  @Override
  public long size() {
    return stat.size();
  }

  /** None could equal the key that the default file system gives the same file. */
  @Override
  public @Nullable Object fileKey() {
    return null;
  }

  private static FileTime timeOf(Timestamp time) {
    return FileTime.from(Instant.ofEpochSecond(time.seconds(), time.nanos()));
  }
}
