package dev.memlend.protocol;

import static org.assertj.core.api.Assertions.assertThat;

import java.util.HexFormat;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class VolumeKindTest {
  @ParameterizedTest
  @CsvSource({
    "ef53, LOCAL, 0, 2000",
    "ef53, LOCAL, 1500, 500",
    "9123683e, LOCAL, 2000, 0",
    "ef53, LOCAL, -9000, 2000",
    "6969, NETWORK, 30000, 2000",
    "6969, NETWORK, 61500, 500",
    "6969, NETWORK, 62000, 0",
    "65735546, UNKNOWN, 30000, 2000"
  })
  void aFileSettlesByItsAgeOrByBeingWatched(
      String magic, VolumeKind kind, long ageMillis, long waitMillis) {
    assertThat(VolumeKind.of(HexFormat.fromHexDigits(magic))).isEqualTo(kind);
    assertThat(kind.nanosUntilSettled(ageMillis * 1_000_000)).isEqualTo(waitMillis * 1_000_000);
  }

  @ParameterizedTest
  @CsvSource({
    "fuse, mountpoint-s3, 1, 1, MOUNTPOINT",
    "fuse.rclone, remote:bucket, 1, 1, BUCKET",
    "fuse.s3fs, s3fs, 1, 1, BUCKET",
    "fuse.gcsfuse, my-bucket, 1, 1, BUCKET",
    "fuse, my-bucket, 8589934592, 1125899906842624, BUCKET",
    "fuse, blobfuse2, 1, 1, BUCKET",
    "fuse.rclone, mountpoint-s3, 1, 1, BUCKET",
    "fuse.juicefs, JuiceFS:data, 1, 1, UNKNOWN"
  })
  void aBucketMountIsKnownByItsType(
      String type, String source, long blocks, long files, VolumeKind kind) {
    assertThat(VolumeKind.ofFuse(type, source, blocks, files)).isEqualTo(kind);
  }
}
