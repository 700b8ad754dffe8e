package dev.memlend.sidecar.linux;

/**
 * Tells one file from all others. File systems reuse inode numbers, hence the birth time, or 0
 * where there is none.
 */
public record Identity(int device, long inode, long birthNanos, int type) {}
