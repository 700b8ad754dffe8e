package dev.memlend.protocol;

import java.util.Arrays;

/** The file systems that Memlend tells apart, by the magic number that {@code statfs} gives. */
public enum FileSystemType {
  EXT4(0xef53),
  XFS(0x58465342),
  BTRFS(0x9123683e),
  TMPFS(0x01021994),
  OVERLAYFS(0x794c7630),
  ZFS(0x2fc12fc1),
  F2FS(0xf2f52010),
  RAMFS(0x858458f6),
  NFS(0x6969),
  CEPHFS(0x00c36400),
  LUSTRE(0x0bd00bd0),
  GPFS(0x47504653),
  CIFS(0xff534d42),
  SMB2(0xfe534d42),
  V9FS(0x01021997),
  FUSE(0x65735546),
  OTHER(0);

  private final int magic;

  FileSystemType(int magic) {
    this.magic = magic;
  }

  public static FileSystemType of(int magic) {
    return Arrays.stream(values()).filter(type -> type.magic == magic).findAny().orElse(OTHER);
  }
}
