<?xml version="1.0" encoding="UTF-8"?>
<project xmlns="http://maven.apache.org/POM/4.0.0">
  <modelVersion>4.0.0</modelVersion>

  <parent>
    <groupId>dev.memlend</groupId>
    <artifactId>memlend</artifactId>
    <version>0.1.0</version>
  </parent>

  <artifactId>cli</artifactId>
  <description>The memlend command.</description>

  <dependencies>
    <dependency>
      <groupId>dev.memlend</groupId>
      <artifactId>memory-agent</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.memlend</groupId>
      <artifactId>sidecar</artifactId>
    </dependency>
    <dependency>
      <groupId>dev.memlend</groupId>
      <artifactId>operator</artifactId>
    </dependency>
    <dependency>
      <groupId>info.picocli</groupId>
      <artifactId>picocli</artifactId>
    </dependency>
    <dependency>
      <groupId>io.micrometer</groupId>
      <artifactId>micrometer-registry-prometheus</artifactId>
    </dependency>
    <dependency>
      <groupId>org.slf4j</groupId>
      <artifactId>slf4j-simple</artifactId>
      <scope>runtime</scope>
    </dependency>
  </dependencies>
</project>
