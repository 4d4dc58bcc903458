# A word count whose total never resets.
InputStream0:
  format: text

Job.words:
  explode.word: words(lower(line))
  key: word
  aggregate.count: count

# Each word's count, where any program can get it.
Output.counts:
  connector: dynamodb
  table.name: WordCounts
  key.columns: word
  sink.jobs: words
