openapi: 3.1.0
info:
  title: rankwise
  description: An HTTP recommendation service that answers with probabilities
  license:
    name: MIT
    identifier: MIT
  version: 0.4.0
servers:
- url: .
  description: Where this spec is served from, under any prefix
paths:
  /audience:
    post:
      tags:
      - model
      summary: Who would take an item
      description: The stored users likeliest to take it and like it, who have not yet.
      operationId: audience
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AudienceRequest'
        required: true
      responses:
        '200':
          description: The likeliest users
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Audience'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /augment:
    post:
      tags:
      - model
      summary: Where items would fall in a person's ranking
      operationId: augment
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/AugmentRequest'
        required: true
      responses:
        '200':
          description: The probability of every place, for each item
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Augmentations'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /events:
    post:
      tags:
      - data
      summary: Record events
      description: |-
        All of them are stored or none, and the answer comes once they are durable. New users and items are created.
        A retry is safe if each event has an `id` or a `time`.
      operationId: post_events
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Events'
        required: true
      responses:
        '200':
          description: Stored
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Appended'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /export:
    get:
      tags:
      - data
      summary: Export everything
      description: 'JSON Lines as of one moment, which an import reads back whole: the items, and then the users.'
      operationId: export
      responses:
        '200':
          description: A line for each item and user
          content:
            application/x-ndjson:
              schema:
                type: string
            text/plain:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /graph:
    get:
      tags:
      - analytics
      summary: Items that the same people love, in clusters
      description: The CSV has a row for each edge.
      operationId: graph
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to study; 100 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: '`csv` answers as `/graph.csv` does.'
        required: false
        content:
          text/plain:
            schema:
              type: string
              enum:
              - json
              - csv
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: threshold
        in: query
        description: The lift that an edge must exceed. Unless given, one that leaves up to three edges for each node.
        required: false
        schema:
          type: number
          format: double
          minimum: 0
      - name: bandwidth
        in: query
        description: 'As for /probability: above 0, and at most 1.'
        required: false
        schema:
          type: number
          format: double
      - name: draws
        in: query
        description: The fewest completions to sum over; 60,000 unless given.
        required: false
        schema:
          type: integer
          maximum: 250000
          minimum: 1
      - name: seed
        in: query
        description: Seeds the completions and the search for clusters; the model's seed unless given.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: The graph
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/AffinityGraph'
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /graph.csv:
    get:
      tags:
      - analytics
      summary: Items that the same people love, in clusters, as CSV
      description: The CSV has a row for each edge.
      operationId: graph_csv
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to study; 100 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: threshold
        in: query
        description: The lift that an edge must exceed. Unless given, one that leaves up to three edges for each node.
        required: false
        schema:
          type: number
          format: double
          minimum: 0
      - name: bandwidth
        in: query
        description: 'As for /probability: above 0, and at most 1.'
        required: false
        schema:
          type: number
          format: double
      - name: draws
        in: query
        description: The fewest completions to sum over; 60,000 unless given.
        required: false
        schema:
          type: integer
          maximum: 250000
          minimum: 1
      - name: seed
        in: query
        description: Seeds the completions and the search for clusters; the model's seed unless given.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: The graph
          content:
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /healthz:
    get:
      tags:
      - operations
      summary: Whether the process is alive
      operationId: healthz
      responses:
        '200':
          description: It is
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /import:
    post:
      tags:
      - data
      summary: Import a file
      description: |-
        The body is a file in any format that `rankwise import` reads, and that command's flags for reading are further
        query parameters: `format`, `columns`, `separator`, `encoding`, `missing`, `unranked`, `skip_bad_rows` and so on.
        All of it is stored or none. Ratings merge into a user's stored ratings, and a ranking replaces their preference.
        Events and comparisons are added, unless they are there already.
      operationId: import
      parameters:
      - name: kind
        in: query
        description: '`items` says that the body is an items file, of titles and tags.'
        required: false
        schema:
          type: string
          enum:
          - preferences
          - items
      - name: dry_run
        in: query
        description: Read and report, but store nothing.
        required: false
        schema:
          type: boolean
      - name: format
        in: query
        description: What kind of file the data is
        required: false
        schema:
          type: string
          enum:
          - long
          - events
          - games
          - best-worst
          - wide
          - wide-ranks
          - choices
          - json
          - rankings
          - preflib
          - blt
          - netflix
      - name: columns
        in: query
        description: Columns by name or number, as in user=who,item=2,rating=stars; also rank, time, event, count, winner, loser and ignore
        required: false
        schema:
          type: string
      - name: separator
        in: query
        description: 'What stands between cells: comma, semicolon, tab, bar, space or any text'
        required: false
        schema:
          type: string
      - name: encoding
        in: query
        description: The text encoding, such as utf-8, utf-16le or windows-1252
        required: false
        schema:
          type: string
      - name: header
        in: query
        description: Whether the table has a row of column names
        required: false
        schema:
          type: boolean
      - name: decimal
        in: query
        description: The decimal mark, which settles what 1,234 and 1.234 mean
        required: false
        schema:
          type: string
          enum:
          - point
          - comma
      - name: dates
        in: query
        description: The order of a date such as 01/02/2024
        required: false
        schema:
          type: string
          enum:
          - day-first
          - month-first
      - name: sheet
        in: query
        description: The sheet of a workbook
        required: false
        schema:
          type: string
      - name: entry
        in: query
        description: The file to read inside a zip archive or a folder
        required: false
        schema:
          type: string
      - name: question
        in: query
        description: The question or contest to read, by its number or some of its words, if there are several
        required: false
        schema:
          type: string
      - name: person
        in: query
        description: The user that a file with no column of users belongs to
        required: false
        schema:
          type: string
      - name: missing
        in: query
        description: Values that mean "not rated", such as 0 or 0,99
        required: false
        schema:
          type: string
      - name: unranked
        in: query
        description: What a ranking says of the items that it leaves out
        required: false
        schema:
          type: string
          enum:
          - unknown
          - last
      - name: skip_bad_rows
        in: query
        description: Count malformed rows and go on, instead of stopping at the first
        required: false
        schema:
          type: boolean
      - name: items_columns
        in: query
        description: The items file's columns, as in item=sku,title=name,tags=3
        required: false
        schema:
          type: string
      - name: items_separator
        in: query
        description: The items file's separator
        required: false
        schema:
          type: string
      - name: items_encoding
        in: query
        description: The items file's encoding, if it is not that of --encoding
        required: false
        schema:
          type: string
      - name: items_sheet
        in: query
        description: The items workbook's sheet
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/octet-stream:
            schema:
              $ref: '#/components/schemas/Upload'
        required: true
      responses:
        '200':
          description: Stored; a refit follows
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Imported'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /items:
    get:
      tags:
      - data
      summary: Search the catalogue by title
      operationId: search_items
      parameters:
      - name: q
        in: query
        description: Words that the title must all contain, whatever their case, accents and punctuation; or a whole id.
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: 20 unless given.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: offset
        in: query
        required: false
        schema:
          type: integer
          minimum: 0
      - name: include_hidden
        in: query
        description: Needs the key.
        required: false
        schema:
          type: boolean
      responses:
        '200':
          description: One page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Found'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /items/{id}:
    get:
      tags:
      - data
      summary: One item
      operationId: get_item
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: '1'
      responses:
        '200':
          description: The item
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CatalogueItem'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
    put:
      tags:
      - data
      summary: Store an item
      description: Replaces all of its fields, at once. To change only some, as when it goes out of stock, use PATCH.
      operationId: put_item
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: new
      - name: If-None-Match
        in: header
        description: '`*` creates the item, or answers 412'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ItemFields'
        required: true
      responses:
        '200':
          description: Replaced
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CatalogueItem'
        '201':
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CatalogueItem'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
    delete:
      tags:
      - data
      summary: Delete an item
      description: It leaves every list, and every stored preference, at once and for good. To keep its ratings, hide it instead.
      operationId: delete_item
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: new
      responses:
        '204':
          description: Deleted
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
    patch:
      tags:
      - data
      summary: Change some fields of an item
      description: The others stay as they are.
      operationId: patch_item
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: '1'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ItemFields'
            example:
              hidden: false
        required: true
      responses:
        '200':
          description: The whole item, as it now is
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/CatalogueItem'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /items/{id}/similar:
    get:
      tags:
      - analytics
      summary: The items most like one
      description: Or those taken with it, or after it. A new item is placed by its text.
      operationId: similar
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: '1'
      - name: top
        in: query
        description: Look only among this many of the most ranked items.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: '`csv` answers as `/items/{id}/similar.csv` does.'
        required: false
        content:
          text/plain:
            schema:
              type: string
              enum:
              - json
              - csv
      - name: limit
        in: query
        description: 10 unless given.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: offset
        in: query
        required: false
        schema:
          type: integer
          minimum: 0
      - name: by
        in: query
        required: false
        schema:
          type: string
          description: |-
            `alike` (the default): the same people take them, and feel the same about them. `together`: in one basket or
            session with it. `next`: taken at a later time.
          enum:
          - alike
          - together
          - next
      - name: exclude
        in: query
        description: Never these items. This and the other lists have commas between, or are repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: candidates
        in: query
        description: Only these items.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: tags
        in: query
        description: Only items with at least one of these tags.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: all_tags
        in: query
        description: Only items with all of these tags.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: exclude_tags
        in: query
        description: No item with any of these tags.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: max_per_tag
        in: query
        description: No more items than this with any one tag, counted from the top of the whole list.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: min_ratings
        in: query
        description: Only items that at least this many users have rated or taken.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
      responses:
        '200':
          description: The nearest items; ties break by id
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SimilarItems'
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /items/{id}/similar.csv:
    get:
      tags:
      - analytics
      summary: The items most like one, as CSV
      description: Or those taken with it, or after it. A new item is placed by its text.
      operationId: similar_csv
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: '1'
      - name: top
        in: query
        description: Look only among this many of the most ranked items.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: limit
        in: query
        description: 10 unless given.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: offset
        in: query
        required: false
        schema:
          type: integer
          minimum: 0
      - name: by
        in: query
        required: false
        schema:
          type: string
          description: |-
            `alike` (the default): the same people take them, and feel the same about them. `together`: in one basket or
            session with it. `next`: taken at a later time.
          enum:
          - alike
          - together
          - next
      - name: exclude
        in: query
        description: Never these items. This and the other lists have commas between, or are repeated.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: candidates
        in: query
        description: Only these items.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: tags
        in: query
        description: Only items with at least one of these tags.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: all_tags
        in: query
        description: Only items with all of these tags.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: exclude_tags
        in: query
        description: No item with any of these tags.
        required: false
        schema:
          type: array
          items:
            type: string
      - name: max_per_tag
        in: query
        description: No more items than this with any one tag, counted from the top of the whole list.
        required: false
        schema:
          type: integer
          minimum: 1
      - name: min_ratings
        in: query
        description: Only items that at least this many users have rated or taken.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
      responses:
        '200':
          description: The nearest items; ties break by id
          content:
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /kernel:
    get:
      tags:
      - model
      summary: The triangular kernel's weights and normaliser
      operationId: kernel
      parameters:
      - name: n
        in: query
        description: The number of items. Unless given, that of the catalogue.
        required: false
        schema:
          type: integer
          format: int32
          minimum: 0
        example: 3
      - name: bandwidth
        in: query
        description: In Kendall's tau. Unless given, the greatest distance, n(n-1)/2.
        required: false
        schema:
          type: number
          format: double
        example: 2
      - name: signed
        in: query
        description: The paper's modified kernel, which goes below zero beyond the bandwidth.
        required: false
        schema:
          type: boolean
      - name: estimator
        in: query
        description: Only `triangular` has such a kernel.
        required: false
        schema:
          type: string
          enum:
          - adaptive
          - triangular
      responses:
        '200':
          description: The kernel
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Kernel'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /leaderboard:
    get:
      tags:
      - analytics
      summary: Items best first, with intervals
      operationId: leaderboard
      parameters:
      - name: top
        in: query
        description: How many of the most ranked or compared items to put in order; 30 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: '`csv` answers as `/leaderboard.csv` does.'
        required: false
        content:
          text/plain:
            schema:
              type: string
              enum:
              - json
              - csv
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      responses:
        '200':
          description: The standings
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Leaderboard'
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /leaderboard.csv:
    get:
      tags:
      - analytics
      summary: Items best first, with intervals, as CSV
      operationId: leaderboard_csv
      parameters:
      - name: top
        in: query
        description: How many of the most ranked or compared items to put in order; 30 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      responses:
        '200':
          description: The standings
          content:
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /map:
    get:
      tags:
      - analytics
      summary: A map of the users
      description: A sample is laid out by multidimensional scaling of expected Kendall distance. The CSV has a row for each cell.
      operationId: map
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to compare the users on; 100 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: '`csv` answers as `/map.csv` does.'
        required: false
        content:
          text/plain:
            schema:
              type: string
              enum:
              - json
              - csv
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: users
        in: query
        description: The size of the sample; 1,000 unless given.
        required: false
        schema:
          type: integer
          maximum: 2000
          minimum: 1
      - name: grid
        in: query
        description: Cells along each side; 48 unless given.
        required: false
        schema:
          type: integer
          maximum: 200
          minimum: 2
      - name: seed
        in: query
        description: Seeds the sample; the model's seed unless given.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: The density
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/UserMap'
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /map.csv:
    get:
      tags:
      - analytics
      summary: A map of the users, as CSV
      description: A sample is laid out by multidimensional scaling of expected Kendall distance. The CSV has a row for each cell.
      operationId: map_csv
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to compare the users on; 100 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: users
        in: query
        description: The size of the sample; 1,000 unless given.
        required: false
        schema:
          type: integer
          maximum: 2000
          minimum: 1
      - name: grid
        in: query
        description: Cells along each side; 48 unless given.
        required: false
        schema:
          type: integer
          maximum: 200
          minimum: 2
      - name: seed
        in: query
        description: Seeds the sample; the model's seed unless given.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: The density
          content:
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /metrics:
    get:
      tags:
      - operations
      summary: Metrics for Prometheus
      operationId: metrics
      responses:
        '200':
          description: In the OpenMetrics text format
          content:
            application/openmetrics-text:
              schema:
                type: string
            text/plain:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /pairwise:
    get:
      tags:
      - analytics
      summary: The probability that each item is preferred to each other
      description: Every cell is what /probability answers for that pair.
      operationId: pairwise
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to study; 30 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: '`csv` answers as `/pairwise.csv` does.'
        required: false
        content:
          text/plain:
            schema:
              type: string
              enum:
              - json
              - csv
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: order
        in: query
        description: '`preference` (the default) is by `mean`. `tag` groups by each item''s first tag, the largest group first.'
        required: false
        schema:
          type: string
          enum:
          - preference
          - tag
      - name: bandwidth
        in: query
        description: 'As for /probability: above 0, and at most 1.'
        required: false
        schema:
          type: number
          format: double
      responses:
        '200':
          description: The matrix
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/PairwiseMatrix'
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /pairwise.csv:
    get:
      tags:
      - analytics
      summary: The probability that each item is preferred to each other, as CSV
      description: Every cell is what /probability answers for that pair.
      operationId: pairwise_csv
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to study; 30 unless given.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: order
        in: query
        description: '`preference` (the default) is by `mean`. `tag` groups by each item''s first tag, the largest group first.'
        required: false
        schema:
          type: string
          enum:
          - preference
          - tag
      - name: bandwidth
        in: query
        description: 'As for /probability: above 0, and at most 1.'
        required: false
        schema:
          type: number
          format: double
      responses:
        '200':
          description: The matrix
          content:
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /predict:
    post:
      tags:
      - model
      summary: Where items would rank for a person
      description: Gives each item's distribution over the levels, and the level of least expected loss.
      operationId: predict
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/PredictRequest'
        required: true
      responses:
        '200':
          description: A prediction for each item
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Predictions'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /probability:
    get:
      tags:
      - model
      summary: The probability of an event
      description: '`given` asks about everyone for whom an event holds. A person says more: that they chose those items.'
      operationId: get_probability
      parameters:
      - name: event
        in: query
        description: In the notation, such as `a,b > c > *`. Repeat it for "and".
        required: true
        schema:
          type: array
          items:
            type: string
        example:
        - 8>3>2
      - name: given
        in: query
        description: Restricts the question to everyone for whom this holds. Repeat it for "and".
        required: false
        schema:
          type: array
          items:
            type: string
        example:
        - 3>2
      - name: user
        in: query
        description: Ask about this stored user instead of the population. Needs the key.
        required: false
        schema:
          type: string
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: estimator
        in: query
        required: false
        schema:
          type: string
          enum:
          - adaptive
          - triangular
      - name: bandwidth
        in: query
        description: For `adaptive`, above 0 and at most 1. For `triangular`, in Kendall's tau.
        required: false
        schema:
          type: number
          format: double
      - name: signed
        in: query
        description: 'For `triangular`: the paper''s modified kernel, which can go below zero.'
        required: false
        schema:
          type: boolean
      - name: among
        in: query
        description: The items that make up the universe, with commas between.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: The probability
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Chance'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
    post:
      tags:
      - model
      summary: The probability of an event, for any person
      operationId: post_probability
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/ProbabilityRequest'
        required: true
      responses:
        '200':
          description: The probability
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Chance'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /readyz:
    get:
      tags:
      - operations
      summary: Whether a model is warm
      description: Until then the answer is 503, and its detail says how far the fit is. It is 503 again after SIGTERM.
      operationId: readyz
      responses:
        '200':
          description: It is
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Health'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /recommend:
    post:
      tags:
      - model
      summary: What to show a person next
      description: Filters apply before the cut. With no person, the list is the population's.
      operationId: recommend
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/RecommendRequest'
        required: true
      responses:
        '200':
          description: The best items first; ties break by id
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Recommendations'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /refit:
    post:
      tags:
      - data
      summary: Refit now
      description: Waits until the model reflects every earlier write, for up to half of `server.answer_seconds`.
      operationId: refit
      responses:
        '200':
          description: The new model is being served
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Refitted'
        '202':
          description: Still fitting
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Refitted'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /rules:
    get:
      tags:
      - analytics
      summary: Association rules between preferences
      operationId: rules
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to study; unless given, 50 for `pairs` and 100 otherwise.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: format
        in: query
        description: '`csv` answers as `/rules.csv` does.'
        required: false
        content:
          text/plain:
            schema:
              type: string
              enum:
              - json
              - csv
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: kind
        in: query
        description: '`pairs` (the default) is "i > j ⇒ k > l", `like` "i first ⇒ j second", and `dislike` "i first ⇒ j last".'
        required: false
        schema:
          type: string
          enum:
          - pairs
          - like
          - dislike
      - name: limit
        in: query
        description: 20 unless given.
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 0
      - name: measure
        in: query
        description: '`model` (the default) is the distribution of /probability. `empirical` is plain counts of the users.'
        required: false
        schema:
          type: string
          enum:
          - model
          - empirical
      - name: min_support
        in: query
        description: |-
          For `empirical`: the fewest users that a rule may rest on; 20 unless given. Without the key, it is at least
          `privacy.min_users`.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_first
        in: query
        description: |-
          For `like` under `model`: the least chance of coming first that both items of a rule need. Unless given,
          three quarters of an even share, or as much less as lets 30 items in.
        required: false
        schema:
          type: number
          format: double
          maximum: 1
          minimum: 0
      - name: bandwidth
        in: query
        description: 'For `model`, as for /probability: above 0, and at most 1.'
        required: false
        schema:
          type: number
          format: double
      - name: draws
        in: query
        description: 'For `like` and `dislike` under `model`: the fewest completions to sum over; 60,000 unless given.'
        required: false
        schema:
          type: integer
          maximum: 250000
          minimum: 1
      - name: seed
        in: query
        description: Draws other completions, or under `empirical` another sample of users; the model's seed unless given.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: The best rules; ties break by id
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/RuleList'
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /rules.csv:
    get:
      tags:
      - analytics
      summary: Association rules between preferences, as CSV
      operationId: rules_csv
      parameters:
      - name: top
        in: query
        description: How many of the most ranked items to study; unless given, 50 for `pairs` and 100 otherwise.
        required: false
        schema:
          type: integer
          minimum: 1
        example: 20
      - name: among
        in: query
        description: 'Instead of `top`: the items to study, with commas between.'
        required: false
        schema:
          type: string
      - name: tag
        in: query
        description: Only items with this tag.
        required: false
        schema:
          type: string
      - name: preference
        in: query
        required: false
        schema:
          $ref: '#/components/schemas/PreferenceSource'
      - name: kind
        in: query
        description: '`pairs` (the default) is "i > j ⇒ k > l", `like` "i first ⇒ j second", and `dislike` "i first ⇒ j last".'
        required: false
        schema:
          type: string
          enum:
          - pairs
          - like
          - dislike
      - name: limit
        in: query
        description: 20 unless given.
        required: false
        schema:
          type: integer
          maximum: 1000
          minimum: 0
      - name: measure
        in: query
        description: '`model` (the default) is the distribution of /probability. `empirical` is plain counts of the users.'
        required: false
        schema:
          type: string
          enum:
          - model
          - empirical
      - name: min_support
        in: query
        description: |-
          For `empirical`: the fewest users that a rule may rest on; 20 unless given. Without the key, it is at least
          `privacy.min_users`.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: min_first
        in: query
        description: |-
          For `like` under `model`: the least chance of coming first that both items of a rule need. Unless given,
          three quarters of an even share, or as much less as lets 30 items in.
        required: false
        schema:
          type: number
          format: double
          maximum: 1
          minimum: 0
      - name: bandwidth
        in: query
        description: 'For `model`, as for /probability: above 0, and at most 1.'
        required: false
        schema:
          type: number
          format: double
      - name: draws
        in: query
        description: 'For `like` and `dislike` under `model`: the fewest completions to sum over; 60,000 unless given.'
        required: false
        schema:
          type: integer
          maximum: 250000
          minimum: 1
      - name: seed
        in: query
        description: Draws other completions, or under `empirical` another sample of users; the model's seed unless given.
        required: false
        schema:
          type: integer
          format: int64
          minimum: 0
      responses:
        '200':
          description: The best rules; ties break by id
          content:
            text/csv:
              schema:
                type: string
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /stats:
    get:
      tags:
      - analytics
      summary: Counts, histograms and the model's age
      operationId: stats
      responses:
        '200':
          description: The counts include the latest writes
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Stats'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - {}
      - key: []
  /users:
    get:
      tags:
      - data
      summary: The stored users' ids
      operationId: list_users
      parameters:
      - name: limit
        in: query
        description: 100 unless given.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: offset
        in: query
        required: false
        schema:
          type: integer
          minimum: 0
      - name: after
        in: query
        description: Only the ids after this one. Unlike `offset`, it costs nothing and is not shifted by writes.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: One page
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/UserIds'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /users/{id}:
    get:
      tags:
      - data
      summary: A stored user
      operationId: get_user
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: '1'
      responses:
        '200':
          description: What PUT takes
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredUser'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
    put:
      tags:
      - data
      summary: Store a user
      description: |-
        Replaces everything about them, their events included. The answer comes once it is durable, and their next request
        reflects it. New items join the catalogue.
      operationId: put_user
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: ada
      - name: If-None-Match
        in: header
        description: '`*` creates the user, or answers 412'
        required: false
        schema:
          type: string
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/StoredUser'
        required: true
      responses:
        '200':
          description: Replaced
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredUser'
        '201':
          description: Created
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredUser'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
    delete:
      tags:
      - data
      summary: Delete a user
      description: They and their events are gone from reads and exports at once, and from the model at the refit that this schedules.
      operationId: delete_user
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: ada
      responses:
        '204':
          description: Deleted
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
    patch:
      tags:
      - data
      summary: Merge ratings into a stored user's
      operationId: patch_user
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: '1'
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/UserPatch'
        required: true
      responses:
        '200':
          description: The merged ratings, without the history
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/StoredUser'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /users/{id}/events:
    delete:
      tags:
      - data
      summary: Delete some of a user's events
      description: Those that match every parameter, of which one at least is needed. A rating that an event has set stays.
      operationId: delete_events
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: ada
      - name: item
        in: query
        description: Only events on this item.
        required: false
        schema:
          type: string
      - name: event
        in: query
        description: Only events of this kind.
        required: false
        schema:
          type: string
      - name: id
        in: query
        description: Only events with this id.
        required: false
        schema:
          type: string
      responses:
        '200':
          description: How many matched
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/DeletedEvents'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /users/{id}/merge:
    post:
      tags:
      - data
      summary: Merge another user into this one
      description: |-
        As when a guest signs in. All that `from` has moves to this user, who is created if need be. If there is no such
        user the counts are 0, so a retry is safe.
      operationId: merge_user
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: ada
      requestBody:
        content:
          application/json:
            schema:
              $ref: '#/components/schemas/Merge'
        required: true
      responses:
        '200':
          description: What was moved
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/Merged'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
  /users/{id}/similar:
    get:
      tags:
      - data
      summary: The users most like one
      description: Users are alike if they have the same items, rare ones above all, and felt the same about them.
      operationId: similar_users
      parameters:
      - name: id
        in: path
        required: true
        schema:
          type: string
        example: '1'
      - name: limit
        in: query
        description: 10 unless given.
        required: false
        schema:
          type: integer
          minimum: 0
      - name: offset
        in: query
        required: false
        schema:
          type: integer
          minimum: 0
      responses:
        '200':
          description: The nearest users; ties break by id
          content:
            application/json:
              schema:
                $ref: '#/components/schemas/SimilarUsers'
        4XX:
          description: 'The request is at fault: `code` says how, and `detail` names the field and the remedy'
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
        '503':
          description: Not ready, overloaded, or the database is down; try again after `Retry-After` seconds
          content:
            application/problem+json:
              schema:
                $ref: '#/components/schemas/Problem'
      security:
      - key: []
components:
  schemas:
    AffinityGraph:
      type: object
      required:
      - nodes
      - edges
      - threshold
      - modularity
      - preference
      - model_version
      properties:
        edges:
          type: array
          items:
            $ref: '#/components/schemas/GraphEdge'
          description: The strongest first.
        model_version:
          type: string
        modularity:
          type: number
          format: double
          description: 'How well the clusters divide the edges: near 0 for no better than chance, and at most 1.'
        nodes:
          type: array
          items:
            $ref: '#/components/schemas/GraphNode'
          description: By id.
        preference:
          $ref: '#/components/schemas/PreferenceSource'
        threshold:
          type: number
          format: double
      example:
        edges:
        - lift: 3.9
          source: '3'
          support: 212
          target: '8'
        model_version: 5d0c8e1f2a9b3c47
        modularity: 0.0
        nodes:
        - cluster: 0
          item: '3'
          ratings: 388
          tags:
          - Mystery
          title: The Quiet Alibi
        - cluster: 0
          item: '8'
          ratings: 412
          tags:
          - Mystery
          title: The Salt Lantern
        preference: stated
        threshold: 2.0
    AllTags:
      oneOf:
      - type: array
        items:
          type: string
      - type: boolean
      description: Tags that an item must all have; or `true`, to ask that of `tags`.
    Among:
      oneOf:
      - type: array
        items:
          $ref: '#/components/schemas/Id'
      - type: string
      description: Ids, or one string of them with commas between.
    Appended:
      type: object
      required:
      - stored
      - duplicates
      properties:
        duplicates:
          type: integer
          description: Those that were there already.
          minimum: 0
        stored:
          type: integer
          minimum: 0
    Audience:
      allOf:
      - type: object
        required:
        - model_version
        properties:
          model_version:
            type: string
          warnings:
            type: array
            items:
              type: string
            description: Says so if this process holds only some of the users.
      - type: object
        required:
        - item
        - users
        properties:
          item:
            type: string
          users:
            type: array
            items:
              $ref: '#/components/schemas/Prospect'
            description: The highest scores first; ties break by id.
    AudienceRequest:
      type: object
      required:
      - item
      properties:
        exclude_events:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Only events of these kinds, and refusals, take one of their own items off the list.
        goal:
          type:
          - string
          - 'null'
          description: |-
            A kind of event, such as `purchase`. `p_pick` is then the chance that their next event of that kind is on the
            item, and what they have only viewed or carted competes.
        item:
          $ref: '#/components/schemas/Id'
        limit:
          type:
          - integer
          - 'null'
          description: 10 unless given.
          minimum: 0
        max_impressions:
          type:
          - integer
          - 'null'
          format: int32
          description: Leaves out an item that they have been shown so often since they last acted on it.
          minimum: 1
        offset:
          type:
          - integer
          - 'null'
          minimum: 0
      additionalProperties: false
      example:
        item: '8'
        limit: 3
    AugmentRequest:
      type: object
      required:
      - items
      properties:
        among:
          oneOf:
          - $ref: '#/components/schemas/Among'
            description: 'For `triangular`, and for /probability: the items that make up the universe.'
          - type: 'null'
        bandwidth:
          type:
          - number
          - 'null'
          format: double
          description: 'For `triangular`, in Kendall''s tau. /probability also takes it for `adaptive`: above 0, and at most 1.'
        comparisons:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Ranking'
          description: Separate small rankings, which may contradict each other. They too stand alone or add to the person.
        estimator:
          oneOf:
          - $ref: '#/components/schemas/EstimatorName'
          - type: 'null'
        history:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/HistoryEntry'
          description: Their events, oldest first. It stands alone, or adds to the person for this request only.
        items:
          type: array
          items:
            $ref: '#/components/schemas/Id'
          description: Items that are not in the person's ranking, or in their `top` if they have one.
        preference:
          oneOf:
          - $ref: '#/components/schemas/PreferenceSource'
          - type: 'null'
        ranking:
          oneOf:
          - $ref: '#/components/schemas/Ranking'
          - type: 'null'
        ratings:
          oneOf:
          - $ref: '#/components/schemas/Scores'
            description: The person, as scores. Give at most one of `ratings`, `ranking` and `user`.
          - type: 'null'
        signed:
          type:
          - boolean
          - 'null'
          description: 'For `triangular`: the paper''s modified kernel, which can go below zero.'
        top:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: |-
            Their favourites of all that they know, best first, so even the last is liked. It stands alone or beside
            `ratings`. With `user`, it replaces their stored favourites for this request only.
        user:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: The person, as a stored user. Needs the key.
          - type: 'null'
      additionalProperties: false
      example:
        items:
        - '8'
        ranking: 3 > 2,9
    Augmentations:
      allOf:
      - type: object
        description: What every model route reports.
        required:
        - personalised
        - unknown_items
        - estimator
        - model_version
        properties:
          bandwidth:
            type:
            - number
            - 'null'
            format: double
            description: The triangular kernel's bandwidth.
          estimator:
            $ref: '#/components/schemas/EstimatorName'
          model_version:
            type: string
          personalised:
            type: boolean
            description: False if the answer is the population's, as no known item of a person was given.
          preference:
            oneOf:
            - $ref: '#/components/schemas/PreferenceSource'
              description: What the forecasts went by. Absent if the data has no preferences.
            - type: 'null'
          unknown_items:
            type: array
            items:
              type: string
            description: Items that were skipped because the model does not know them.
          warnings:
            type: array
            items:
              type: string
            description: Why the answer may not mean much, and the remedy.
      - type: object
        required:
        - ranking
        - augmentations
        properties:
          augmentations:
            type: array
            items:
              $ref: '#/components/schemas/Placing'
          ranking:
            type: array
            items:
              type: array
              items:
                type: string
            description: The person's L tie groups, best first. If they have a `top`, it is that list alone.
    Bin:
      type: object
      description: Both ends are included.
      required:
      - from
      - to
      - count
      properties:
        count:
          type: integer
          format: int64
          minimum: 0
        from:
          type: number
          format: double
        to:
          type: number
          format: double
    By:
      type: string
      description: |-
        `next` orders by `p_pick`, less the cost of a bad outcome, and `preference` by `p_like` alone. `popular` is what
        everybody takes lately. With `item`, `alike`, `together` and `next` are the lists of GET /items/{id}/similar.
      enum:
      - next
      - preference
      - popular
      - alike
      - together
    CatalogueItem:
      type: object
      required:
      - item
      - tags
      - hidden
      properties:
        description:
          type:
          - string
          - 'null'
        hidden:
          type: boolean
        item:
          type: string
        tags:
          type: array
          items:
            type: string
        title:
          type:
          - string
          - 'null'
    Chance:
      allOf:
      - type: object
        description: What every model route reports.
        required:
        - personalised
        - unknown_items
        - estimator
        - model_version
        properties:
          bandwidth:
            type:
            - number
            - 'null'
            format: double
            description: The triangular kernel's bandwidth.
          estimator:
            $ref: '#/components/schemas/EstimatorName'
          model_version:
            type: string
          personalised:
            type: boolean
            description: False if the answer is the population's, as no known item of a person was given.
          preference:
            oneOf:
            - $ref: '#/components/schemas/PreferenceSource'
              description: What the forecasts went by. Absent if the data has no preferences.
            - type: 'null'
          unknown_items:
            type: array
            items:
              type: string
            description: Items that were skipped because the model does not know them.
          warnings:
            type: array
            items:
              type: string
            description: Why the answer may not mean much, and the remedy.
      - type: object
        required:
        - probability
        - support
        properties:
          log_probability:
            type:
            - number
            - 'null'
            format: double
            description: Finite even where `probability` underflows to 0. Null if the event is impossible, or its value negative.
          probability:
            type: number
            format: double
          standard_error:
            type:
            - number
            - 'null'
            format: double
            description: 'Present when the sum runs over a sample: for one person, or with more users than `model.sampled_users`.'
          support:
            type: integer
            description: How many users ranked or compared every item named. Without the key, it is 0 if one of them is rare.
            minimum: 0
      example:
        estimator: adaptive
        log_probability: -1.17
        model_version: 5d0c8e1f2a9b3c47
        personalised: false
        probability: 0.31
        support: 412
        unknown_items: []
    ComparedItem:
      allOf:
      - type: object
        required:
        - item
        - tags
        properties:
          item:
            type: string
          tags:
            type: array
            items:
              type: string
          title:
            type:
            - string
            - 'null'
      - type: object
        required:
        - mean
        - ratings
        properties:
          mean:
            type: number
            format: double
            description: 'The paper''s r(i): the mean of the item''s row.'
          ratings:
            type: integer
            format: int32
            description: How many users ranked or compared it.
            minimum: 0
    DeletedEvents:
      type: object
      required:
      - deleted
      properties:
        deleted:
          type: integer
          minimum: 0
    EstimatorName:
      type: string
      enum:
      - adaptive
      - triangular
    Events:
      type: object
      required:
      - events
      properties:
        events:
          type: array
          items:
            $ref: '#/components/schemas/UserEvent'
      additionalProperties: false
      example:
        events:
        - event: view
          item: '3'
          time: 1772355600
          user: ada
        - item: '3'
          rating: 4
          user: bo
    Found:
      type: object
      required:
      - items
      - total
      properties:
        items:
          type: array
          items:
            $ref: '#/components/schemas/CatalogueItem'
          description: Those that the most users have ranked or interacted with come first.
        total:
          type: integer
          description: Matches on all pages.
          minimum: 0
    GraphEdge:
      type: object
      required:
      - source
      - target
      - lift
      - support
      properties:
        lift:
          type: number
          format: double
          description: The mean lift of the `like` rules in both directions.
        source:
          type: string
        support:
          type: integer
          description: How many users ranked both.
          minimum: 0
        target:
          type: string
    GraphNode:
      allOf:
      - type: object
        required:
        - item
        - tags
        properties:
          item:
            type: string
          tags:
            type: array
            items:
              type: string
          title:
            type:
            - string
            - 'null'
      - type: object
        required:
        - cluster
        - ratings
        properties:
          cluster:
            type: integer
            description: 0 is the largest. An item with no edge is a cluster of its own.
            minimum: 0
          ratings:
            type: integer
            format: int32
            description: How many users ranked or compared it.
            minimum: 0
    Health:
      type: object
      required:
      - status
      properties:
        status:
          type: string
          example: ok
    Histograms:
      type: object
      required:
      - ratings_per_item
      - ratings_per_user
      - ratings_per_score
      - users_per_item
      - events_per_user
      properties:
        events_per_user:
          type: array
          items:
            $ref: '#/components/schemas/Bin'
        ratings_per_item:
          type: array
          items:
            $ref: '#/components/schemas/Bin'
          description: How many items have so many ratings. The bins double in width.
        ratings_per_score:
          type: array
          items:
            $ref: '#/components/schemas/Bin'
          description: A bin for each of the levels of /predict. Empty if there are only rankings.
        ratings_per_user:
          type: array
          items:
            $ref: '#/components/schemas/Bin'
        users_per_item:
          type: array
          items:
            $ref: '#/components/schemas/Bin'
          description: How many items so many users have rated, compared or interacted with.
    HistoryEntry:
      oneOf:
      - $ref: '#/components/schemas/Id'
      - type: object
        required:
        - item
        properties:
          count:
            type:
            - number
            - 'null'
            format: double
          event:
            type:
            - string
            - 'null'
          id:
            oneOf:
            - $ref: '#/components/schemas/Id'
            - type: 'null'
          item:
            $ref: '#/components/schemas/Id'
          rated:
            type:
            - boolean
            - 'null'
            description: Whether it set the rating of its item. Unless given, that holds for a rated item's events of no kind.
          time:
            oneOf:
            - $ref: '#/components/schemas/Moment'
            - type: 'null'
          value:
            type:
            - number
            - 'null'
            format: double
            description: Money.
      description: 'One event: its item''s id, or the event in full.'
    Id:
      oneOf:
      - type: string
      - type: integer
        format: int64
      description: Opaque text of 1 to 1024 bytes. An integer is read as its digits.
    Imported:
      type: object
      description: What the reader understood. It has more fields than these, as `rankwise import` prints them.
      required:
      - format
      - encoding
      - users
      - items
      - ratings
      - warnings
      properties:
        encoding:
          type: string
        format:
          type: string
        items:
          type: integer
          minimum: 0
        ratings:
          type: integer
          minimum: 0
        users:
          type: integer
          minimum: 0
        warnings:
          type: array
          items:
            type: string
    ItemFields:
      type: object
      description: PUT clears a field that is left out, and PATCH keeps it. Null clears it in both.
      properties:
        description:
          type:
          - string
          - 'null'
          description: With the title and tags, it places an item that has no users yet.
        hidden:
          type: boolean
          description: A hidden item still informs the model, but appears in no list.
        item:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: May repeat the id of the path, so that what GET returns can be sent back.
          - type: 'null'
        tags:
          type:
          - array
          - 'null'
          items:
            type: string
        title:
          type:
          - string
          - 'null'
      additionalProperties: false
      example:
        hidden: false
        tags:
        - Mystery
        title: The Salt Lantern
    Kernel:
      type: object
      required:
      - n
      - bandwidth
      - signed
      - log_normaliser
      - weights
      - weights_truncated
      - log_counts
      - estimator
      - model_version
      properties:
        bandwidth:
          type: number
          format: double
        estimator:
          $ref: '#/components/schemas/EstimatorName'
        log_counts:
          type: array
          items:
            type: number
            format: double
          description: The logarithm of the number of permutations at each distance. Empty if `weights_truncated`.
        log_normaliser:
          type: number
          format: double
        model_version:
          type: string
        n:
          type: integer
          minimum: 0
        normaliser:
          type:
          - number
          - 'null'
          format: double
          description: C(h). Null where it overflows.
        signed:
          type: boolean
        weights:
          type: array
          items:
            type: number
            format: double
          description: The weight of one permutation at each distance from 0.
        weights_truncated:
          type: boolean
          description: Whether `weights` stops before the greatest distance.
      example:
        bandwidth: 2.0
        estimator: triangular
        log_counts:
        - 0.0
        - 0.69
        - 0.69
        - 0.0
        log_normaliser: 0.69
        model_version: 5d0c8e1f2a9b3c47
        n: 3
        normaliser: 2.0
        signed: false
        weights:
        - 0.5
        - 0.25
        - 0.0
        - 0.0
        weights_truncated: false
    Leaderboard:
      type: object
      required:
      - items
      - groups
      - preference
      - model_version
      properties:
        groups:
          type: integer
          description: More than 1 if some of the items never met, even through others.
          minimum: 0
        items:
          type: array
          items:
            $ref: '#/components/schemas/RankedItem'
          description: Group after group, and the best first in each.
        model_version:
          type: string
        preference:
          $ref: '#/components/schemas/PreferenceSource'
        warnings:
          type: array
          items:
            type: string
          description: Says which items are not comparable.
      example:
        groups: 1
        items:
        - chance: 0.64
          comparable: true
          comparisons: 412
          group: 0
          interval:
          - 0.59
          - 0.69
          item: '8'
          rank: 1
          ranks:
          - 1
          - 1
          tags:
          - Mystery
          title: The Salt Lantern
        - chance: 0.36
          comparable: true
          comparisons: 388
          group: 0
          interval:
          - 0.31
          - 0.41
          item: '3'
          rank: 2
          ranks:
          - 2
          - 2
          tags:
          - Space
          title: The Tin Comet
        model_version: 5d0c8e1f2a9b3c47
        preference: stated
    ListedRule:
      type: object
      required:
      - if
      - then
      - score
      - confidence
      - baseline
      - probability
      - support
      - if_items
      - then_items
      properties:
        baseline:
          type: number
          format: double
          description: p(then).
        confidence:
          type: number
          format: double
          description: p(then | if).
        if:
          type: string
          description: For `pairs`, an event that /probability takes. Otherwise an item's id.
        if_items:
          type: array
          items:
            $ref: '#/components/schemas/NamedItem'
        probability:
          type: number
          format: double
          description: p(if and then).
        score:
          type: number
          format: double
          description: 'For `pairs`, mutual information in nats. Otherwise lift: `confidence` over `baseline`.'
        support:
          type: integer
          description: How many users ranked every item of the rule.
          minimum: 0
        then:
          type: string
        then_items:
          type: array
          items:
            $ref: '#/components/schemas/NamedItem'
    Loss:
      oneOf:
      - type: string
      - $ref: '#/components/schemas/OverUnder'
      - type: array
        items:
          type: array
          items:
            type: number
            format: double
      description: |-
        `absolute`, `zero_one`, `squared` or `asymmetric`; the costs `over` and `under`; or a matrix with predicted levels
        as rows and true ones as columns, in the order of `levels`. `asymmetric` is the paper's matrix for 0 to 5 stars,
        which only tells bad from good and answers 2 or 3.
    MapAxis:
      type: object
      required:
      - from
      - to
      - explained
      - low
      - high
      properties:
        explained:
          type: number
          format: double
          description: The axis's share of the users' variance.
        from:
          type: number
          format: double
          description: The outer edges of the grid. Squared distances on the map approximate Kendall distances.
        high:
          type: array
          items:
            $ref: '#/components/schemas/NamedItem'
        low:
          type: array
          items:
            $ref: '#/components/schemas/NamedItem'
          description: What users towards the low end rank higher than others do, the most telling first.
        to:
          type: number
          format: double
    Merge:
      type: object
      required:
      - from
      properties:
        from:
          $ref: '#/components/schemas/Id'
          description: The user whose data moves, and who is then deleted.
      additionalProperties: false
      example:
        from: guest-1
    Merged:
      type: object
      description: What `from` had.
      required:
      - events
      - duplicates
      - ratings
      - comparisons
      properties:
        comparisons:
          type: integer
          minimum: 0
        duplicates:
          type: integer
          description: Further events, which this user had already.
          minimum: 0
        events:
          type: integer
          minimum: 0
        ratings:
          type: integer
          description: Ranked items and favourites count too.
          minimum: 0
    ModelState:
      type: object
      required:
      - age_seconds
      - fit_seconds
      - neighbours
      - pending_writes
      - refit_failures
      - stale_seconds
      - save_failures
      - users_left_out
      - users_in_memory
      - live_events
      - live_events_skipped
      - database_up
      - database_read_only
      - database_rewinds
      properties:
        age_seconds:
          type: number
          format: double
        database_error:
          type:
          - string
          - 'null'
          description: Why the latest poll failed, until one succeeds. Without the key, it says only that it did.
        database_read_only:
          type: boolean
        database_rewinds:
          type: integer
          format: int64
          description: How often it has gone back in time, as after a failover.
          minimum: 0
        database_up:
          type: boolean
          description: Whether the database answers and takes writes.
        fit_seconds:
          type: number
          format: double
        last_refit_error:
          type:
          - string
          - 'null'
          description: Why the latest refit failed, until one succeeds. Without the key, it says only that it did.
        live_events:
          type: integer
          description: How many of the latest events the live layer holds.
          minimum: 0
        live_events_skipped:
          type: integer
          format: int64
          description: About how many events it has skipped since the last model, as this replica fell too far behind.
        neighbours:
          type: integer
          description: 'The setting `model.neighbours`, which has no effect: a list visits no stored user.'
          minimum: 0
        pending_writes:
          type: integer
          format: int64
          description: Writes that wait for the next refit.
        refit_failures:
          type: integer
          format: int64
          minimum: 0
        refitting:
          type:
          - string
          - 'null'
          description: The stage of the refit that is under way.
        save_failures:
          type: integer
          format: int64
          description: Models that could not be saved for other replicas and the next start.
          minimum: 0
        stale_seconds:
          type: number
          format: double
          description: How long the pending writes have waited.
        users_in_memory:
          type: boolean
          description: False if stored users are read from the database for each request.
        users_left_out:
          type: integer
          format: int64
          description: Users that `refit.memory_mib` had no room for in the fit.
          minimum: 0
    Moment:
      oneOf:
      - type: number
        format: double
      - type: string
      description: Unix seconds, or RFC 3339.
    NamedItem:
      type: object
      required:
      - item
      - tags
      properties:
        item:
          type: string
        tags:
          type: array
          items:
            type: string
        title:
          type:
          - string
          - 'null'
    OverUnder:
      type: object
      description: The cost of each unit of the scale by which a level is too high, and too low. Among ranks, 1 is the highest.
      required:
      - over
      - under
      properties:
        over:
          type: number
          format: double
          maximum: 1000000000
          minimum: 0
        under:
          type: number
          format: double
          maximum: 1000000000
          minimum: 0
      additionalProperties: false
      example:
        over: 3
        under: 1
    PairwiseMatrix:
      type: object
      required:
      - items
      - matrix
      - preference
      - model_version
      properties:
        items:
          type: array
          items:
            $ref: '#/components/schemas/ComparedItem'
        matrix:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: The probability that the row's item is preferred to the column's, in the order of `items`. The diagonal is 0.5.
        model_version:
          type: string
        preference:
          $ref: '#/components/schemas/PreferenceSource'
      example:
        items:
        - item: '8'
          mean: 0.57
          ratings: 412
          tags:
          - Mystery
          title: The Salt Lantern
        - item: '3'
          mean: 0.43
          ratings: 388
          tags:
          - Space
          title: The Tin Comet
        matrix:
        - - 0.5
          - 0.64
        - - 0.36
          - 0.5
        model_version: 5d0c8e1f2a9b3c47
        preference: stated
    Placing:
      type: object
      description: '`gaps` and `among` together sum to 1.'
      required:
      - item
      - gaps
      - among
      properties:
        among:
          type: array
          items:
            type: number
            format: double
          description: 'L probabilities: below one item of a group and above another.'
        gaps:
          type: array
          items:
            type: number
            format: double
          description: 'L + 1 probabilities: above everything, between each two groups, below everything.'
        item:
          type: string
      example:
        among:
        - 0.0
        - 0.2
        gaps:
        - 0.4
        - 0.3
        - 0.1
        item: '8'
    PredictRequest:
      type: object
      required:
      - items
      properties:
        among:
          oneOf:
          - $ref: '#/components/schemas/Among'
            description: 'For `triangular`, and for /probability: the items that make up the universe.'
          - type: 'null'
        bandwidth:
          type:
          - number
          - 'null'
          format: double
          description: 'For `triangular`, in Kendall''s tau. /probability also takes it for `adaptive`: above 0, and at most 1.'
        comparisons:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Ranking'
          description: Separate small rankings, which may contradict each other. They too stand alone or add to the person.
        estimator:
          oneOf:
          - $ref: '#/components/schemas/EstimatorName'
          - type: 'null'
        history:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/HistoryEntry'
          description: Their events, oldest first. It stands alone, or adds to the person for this request only.
        items:
          type: array
          items:
            $ref: '#/components/schemas/Id'
        loss:
          oneOf:
          - $ref: '#/components/schemas/Loss'
            description: '`absolute` unless given.'
          - type: 'null'
        preference:
          oneOf:
          - $ref: '#/components/schemas/PreferenceSource'
          - type: 'null'
        ranking:
          oneOf:
          - $ref: '#/components/schemas/Ranking'
          - type: 'null'
        ratings:
          oneOf:
          - $ref: '#/components/schemas/Scores'
            description: The person, as scores. Give at most one of `ratings`, `ranking` and `user`.
          - type: 'null'
        signed:
          type:
          - boolean
          - 'null'
          description: 'For `triangular`: the paper''s modified kernel, which can go below zero.'
        top:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: |-
            Their favourites of all that they know, best first, so even the last is liked. It stands alone or beside
            `ratings`. With `user`, it replaces their stored favourites for this request only.
        user:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: The person, as a stored user. Needs the key.
          - type: 'null'
      additionalProperties: false
      example:
        items:
        - '4'
        - '5'
        loss:
          over: 3
          under: 1
        ratings:
          '1': 5
          '2': 3
          '3': 1
    Prediction:
      type: object
      required:
      - item
      - level
      - expected_loss
      - mean
      - distribution
      properties:
        distribution:
          type: array
          items:
            type: number
            format: double
          description: The probability of each of `levels`.
        expected_loss:
          type: number
          format: double
        item:
          type: string
        level:
          type: number
          format: double
          description: The level of least expected loss. Of equal ones, it is the nearest to `mean`.
        mean:
          type: number
          format: double
        own:
          type:
          - number
          - 'null'
          format: double
          description: 'Present if the person has this item: their rating, the rank of its group, or the weight of their deepest event.'
      example:
        distribution:
        - 0.0
        - 0.02
        - 0.09
        - 0.34
        - 0.55
        expected_loss: 0.58
        item: '4'
        level: 5
        mean: 4.42
    Predictions:
      allOf:
      - type: object
        description: What every model route reports.
        required:
        - personalised
        - unknown_items
        - estimator
        - model_version
        properties:
          bandwidth:
            type:
            - number
            - 'null'
            format: double
            description: The triangular kernel's bandwidth.
          estimator:
            $ref: '#/components/schemas/EstimatorName'
          model_version:
            type: string
          personalised:
            type: boolean
            description: False if the answer is the population's, as no known item of a person was given.
          preference:
            oneOf:
            - $ref: '#/components/schemas/PreferenceSource'
              description: What the forecasts went by. Absent if the data has no preferences.
            - type: 'null'
          unknown_items:
            type: array
            items:
              type: string
            description: Items that were skipped because the model does not know them.
          warnings:
            type: array
            items:
              type: string
            description: Why the answer may not mean much, and the remedy.
      - type: object
        required:
        - levels
        - predictions
        properties:
          levels:
            type: array
            items:
              type: number
              format: double
            description: |-
              Ascending: the data's scores (in up to 20 bins if there are over 32); or, if the person or the data has no
              ratings, the ranks of the person's own groups, of which 1 is the best. With a `top`, the ranks are its
              places, and one more for everything else. By `behaviour`, they are the weights of the events.
          predictions:
            type: array
            items:
              $ref: '#/components/schemas/Prediction'
            description: In the order asked.
    PreferenceSource:
      type: string
      description: |-
        `stated` is ratings, rankings and comparisons. `behaviour` scores each of a person's items with the weight of its
        deepest event. The default is `stated` if the data has any, unless the setting `model.preference` fixes it.
      enum:
      - stated
      - behaviour
    ProbabilityRequest:
      type: object
      required:
      - event
      properties:
        among:
          oneOf:
          - $ref: '#/components/schemas/Among'
            description: 'For `triangular`, and for /probability: the items that make up the universe.'
          - type: 'null'
        bandwidth:
          type:
          - number
          - 'null'
          format: double
          description: 'For `triangular`, in Kendall''s tau. /probability also takes it for `adaptive`: above 0, and at most 1.'
        comparisons:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Ranking'
          description: Separate small rankings, which may contradict each other. They too stand alone or add to the person.
        estimator:
          oneOf:
          - $ref: '#/components/schemas/EstimatorName'
          - type: 'null'
        event:
          $ref: '#/components/schemas/Events'
        given:
          oneOf:
          - $ref: '#/components/schemas/Events'
          - type: 'null'
        history:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/HistoryEntry'
          description: Their events, oldest first. It stands alone, or adds to the person for this request only.
        preference:
          oneOf:
          - $ref: '#/components/schemas/PreferenceSource'
          - type: 'null'
        ranking:
          oneOf:
          - $ref: '#/components/schemas/Ranking'
          - type: 'null'
        ratings:
          oneOf:
          - $ref: '#/components/schemas/Scores'
            description: The person, as scores. Give at most one of `ratings`, `ranking` and `user`.
          - type: 'null'
        signed:
          type:
          - boolean
          - 'null'
          description: 'For `triangular`: the paper''s modified kernel, which can go below zero.'
        top:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: |-
            Their favourites of all that they know, best first, so even the last is liked. It stands alone or beside
            `ratings`. With `user`, it replaces their stored favourites for this request only.
        user:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: The person, as a stored user. Needs the key.
          - type: 'null'
      additionalProperties: false
      example:
        event: 8 > 3 > 2
        given:
        - 3 > 2
        ratings:
          '1': 5
          '4': 2
    Problem:
      type: object
      description: An error, as in RFC 9457.
      required:
      - type
      - title
      - status
      - code
      - detail
      properties:
        code:
          type: string
          description: 'Stable: programs can match on it.'
        detail:
          type: string
          description: Names the cause and the remedy, for people.
        field:
          type:
          - string
          - 'null'
          description: The field or parameter at fault.
        status:
          type: integer
          format: int32
          minimum: 0
        title:
          type: string
        type:
          type: string
      example:
        code: unknown_item
        detail: 'items: the item "x" is not in the catalogue; GET /items lists what is'
        field: items
        status: 404
        title: Not Found
        type: about:blank
    Prospect:
      type: object
      description: The figures are those that the item has on this user's own list.
      required:
      - user
      - score
      - p_pick
      properties:
        p_like:
          type:
          - number
          - 'null'
          format: double
          description: Null if the data has no preferences.
        p_pick:
          type: number
          format: double
        score:
          type: number
          format: double
        user:
          type: string
    RankedItem:
      allOf:
      - type: object
        required:
        - item
        - tags
        properties:
          item:
            type: string
          tags:
            type: array
            items:
              type: string
          title:
            type:
            - string
            - 'null'
      - type: object
        required:
        - comparisons
        - group
        - comparable
        properties:
          chance:
            type:
            - number
            - 'null'
            format: double
            description: That it is preferred to another of the listed items, picked at random.
          comparable:
            type: boolean
            description: Whether it has a place among the items of group 0.
          comparisons:
            type: integer
            format: int32
            description: The comparisons, rankings and ratings that it is in.
            minimum: 0
          group:
            type: integer
            description: Items of different groups never met, even through others. 0 is the largest.
            minimum: 0
          interval:
            type:
            - array
            - 'null'
            items:
              type: number
              format: double
            description: The ends of a 95% interval for `chance`.
          rank:
            type:
            - integer
            - 'null'
            minimum: 0
          ranks:
            type:
            - array
            - 'null'
            items:
              type: integer
              minimum: 0
            description: The best and the worst plausible rank, at 95%.
      description: '`rank`, `chance`, `interval` and `ranks` hold within the item''s group, and are null if it is alone there.'
    Ranking:
      oneOf:
      - type: array
        items:
          type: array
          items:
            $ref: '#/components/schemas/Id'
      - type: string
      description: 'Tie groups, best first, or the same in the notation: `a,b > c`.'
    Reason:
      type: object
      required:
      - item
      - weight
      properties:
        item:
          type: string
        title:
          type:
          - string
          - 'null'
        weight:
          type: number
          format: double
          description: Its share of all that speaks for the recommendation.
    RecommendRequest:
      type: object
      properties:
        all_tags:
          oneOf:
          - $ref: '#/components/schemas/AllTags'
          - type: 'null'
        among:
          oneOf:
          - $ref: '#/components/schemas/Among'
            description: 'For `triangular`, and for /probability: the items that make up the universe.'
          - type: 'null'
        bandwidth:
          type:
          - number
          - 'null'
          format: double
          description: 'For `triangular`, in Kendall''s tau. /probability also takes it for `adaptive`: above 0, and at most 1.'
        by:
          oneOf:
          - $ref: '#/components/schemas/By'
            description: '`next` unless given, or `alike` with an `item`.'
          - type: 'null'
        candidates:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: Only these items.
        comparisons:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Ranking'
          description: Separate small rankings, which may contradict each other. They too stand alone or add to the person.
        estimator:
          oneOf:
          - $ref: '#/components/schemas/EstimatorName'
          - type: 'null'
        exclude:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: Never these items.
        exclude_events:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Only events of these kinds, and refusals, take one of their own items off the list.
        exclude_tags:
          type:
          - array
          - 'null'
          items:
            type: string
          description: No item with any of these tags.
        explain:
          type:
          - boolean
          - 'null'
          description: Add `because` to each item.
        fallback:
          type:
          - boolean
          - 'null'
          description: Answer for an unknown `user` as for nobody in particular, instead of with 404.
        goal:
          type:
          - string
          - 'null'
          description: |-
            A kind of event, such as `purchase`. `p_pick` is then the chance that their next event of that kind is on
            the item, and what they have only viewed or carted competes.
        history:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/HistoryEntry'
          description: Their events, oldest first. It stands alone, or adds to the person for this request only.
        include_ranked:
          type:
          - boolean
          - 'null'
          description: 'Let the person''s own items compete: "buy it again".'
        item:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: List the items that go with this one. A person reorders them.
          - type: 'null'
        limit:
          type:
          - integer
          - 'null'
          description: 10 unless given.
          minimum: 0
        loss:
          oneOf:
          - $ref: '#/components/schemas/Loss'
            description: Adds each item's `level` and `expected_loss`, as /predict gives them. It does not change the list.
          - type: 'null'
        max_impressions:
          type:
          - integer
          - 'null'
          format: int32
          description: Leaves out an item that they have been shown so often since they last acted on it.
          minimum: 1
        max_per_tag:
          type:
          - integer
          - 'null'
          description: No more items than this with any one tag, counted from the top of the whole list.
          minimum: 1
        min_ratings:
          type:
          - integer
          - 'null'
          format: int32
          description: Only items that at least this many users have rated or interacted with.
          minimum: 0
        offset:
          type:
          - integer
          - 'null'
          minimum: 0
        preference:
          oneOf:
          - $ref: '#/components/schemas/PreferenceSource'
          - type: 'null'
        ranking:
          oneOf:
          - $ref: '#/components/schemas/Ranking'
          - type: 'null'
        ratings:
          oneOf:
          - $ref: '#/components/schemas/Scores'
            description: The person, as scores. Give at most one of `ratings`, `ranking` and `user`.
          - type: 'null'
        signed:
          type:
          - boolean
          - 'null'
          description: 'For `triangular`: the paper''s modified kernel, which can go below zero.'
        tags:
          type:
          - array
          - 'null'
          items:
            type: string
          description: Only items with at least one of these tags.
        time:
          oneOf:
          - $ref: '#/components/schemas/Moment'
            description: The moment of the request. It is now unless given, or the log's clock where that is over a day old.
          - type: 'null'
        top:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: |-
            Their favourites of all that they know, best first, so even the last is liked. It stands alone or beside
            `ratings`. With `user`, it replaces their stored favourites for this request only.
        user:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: The person, as a stored user. Needs the key.
          - type: 'null'
      additionalProperties: false
      example:
        explain: true
        limit: 3
        ratings:
          '1': 5
          '2': 3
          '3': 1
    Recommendations:
      allOf:
      - type: object
        description: What every model route reports.
        required:
        - personalised
        - unknown_items
        - estimator
        - model_version
        properties:
          bandwidth:
            type:
            - number
            - 'null'
            format: double
            description: The triangular kernel's bandwidth.
          estimator:
            $ref: '#/components/schemas/EstimatorName'
          model_version:
            type: string
          personalised:
            type: boolean
            description: False if the answer is the population's, as no known item of a person was given.
          preference:
            oneOf:
            - $ref: '#/components/schemas/PreferenceSource'
              description: What the forecasts went by. Absent if the data has no preferences.
            - type: 'null'
          unknown_items:
            type: array
            items:
              type: string
            description: Items that were skipped because the model does not know them.
          warnings:
            type: array
            items:
              type: string
            description: Why the answer may not mean much, and the remedy.
      - type: object
        required:
        - items
        properties:
          items:
            type: array
            items:
              $ref: '#/components/schemas/Recommended'
    Recommended:
      allOf:
      - type: object
        description: The plain counts of an entry and the item that was asked about.
        properties:
          lift:
            type:
            - number
            - 'null'
            format: double
            description: '`probability` over the share of all users who have this item.'
          probability:
            type:
            - number
            - 'null'
            format: double
            description: '`support` as a share of the users of the item that was asked about.'
          support:
            type:
            - integer
            - 'null'
            format: int32
            description: |-
              For `together` and `next`: how many users had both in one basket or session, or this one afterwards. This and
              the next two are left out where the entry comes only from a new item's text.
            minimum: 0
      - type: object
        required:
        - item
        - score
        - p_pick
        - p_like
        properties:
          because:
            type:
            - array
            - 'null'
            items:
              $ref: '#/components/schemas/Reason'
            description: Up to three of the person's own items that raise this one well above its chance with everybody.
          expected_loss:
            type:
            - number
            - 'null'
            format: double
          item:
            type: string
          level:
            type:
            - number
            - 'null'
            format: double
            description: 'With `loss`: the level of least expected loss.'
          p_like:
            type:
            - number
            - 'null'
            format: double
            description: That they would put it in their upper half or, by `behaviour`, go beyond a look. Null with no preferences.
          p_pick:
            type: number
            format: double
            description: That this is the next item that they interact with.
          reason:
            type:
            - string
            - 'null'
            description: |-
              Under `adaptive`: `popular`, `trending`, `similar`, `often next`, `bought before`, `seen before`, `rated
              before`, `new`, `their taste`, `well liked` or `other`.
          score:
            type: number
            format: double
            description: What the list is ordered by.
          similarity:
            type:
            - number
            - 'null'
            format: float
            description: 'With `item`: as GET /items/{id}/similar gives it.'
          title:
            type:
            - string
            - 'null'
      example:
        item: '17'
        p_like: 0.87
        p_pick: 0.013
        reason: similar
        score: 0.011
        title: The Salt Lantern
    Refitted:
      type: object
      required:
      - done
      - model_version
      properties:
        done:
          type: boolean
          description: False if the fit is still running; /stats shows its progress.
        model_version:
          type: string
          description: Of the model that is being served.
    RuleKind:
      type: string
      enum:
      - pairs
      - like
      - dislike
    RuleList:
      type: object
      required:
      - kind
      - measure
      - rules
      - item_count
      - summed_over
      - exhaustive
      - preference
      - model_version
      properties:
        exhaustive:
          type: boolean
          description: False if the bound on the work left some rules unexamined, or some users uncounted.
        item_count:
          type: integer
          description: How many items were studied. First, second and last are places among them.
          minimum: 0
        kind:
          $ref: '#/components/schemas/RuleKind'
        measure:
          $ref: '#/components/schemas/RuleMeasure'
        model_version:
          type: string
        preference:
          $ref: '#/components/schemas/PreferenceSource'
        rules:
          type: array
          items:
            $ref: '#/components/schemas/ListedRule'
          description: The highest score first.
        summed_over:
          type: integer
          description: Completions under `model`, and users under `empirical`.
          minimum: 0
      example:
        exhaustive: true
        item_count: 100
        kind: like
        measure: model
        model_version: 5d0c8e1f2a9b3c47
        preference: stated
        rules:
        - baseline: 0.02
          confidence: 0.08
          if: '8'
          if_items:
          - item: '8'
            tags:
            - Mystery
            title: The Salt Lantern
          probability: 0.001
          score: 4.0
          support: 212
          then: '3'
          then_items:
          - item: '3'
            tags:
            - Mystery
            title: The Quiet Alibi
        summed_over: 60000
    RuleMeasure:
      type: string
      enum:
      - model
      - empirical
    Scores:
      type: object
      description: A finite score for each item, higher being better.
      additionalProperties:
        type: number
        format: double
      propertyNames:
        type: string
    SimilarItem:
      allOf:
      - type: object
        required:
        - item
        - tags
        properties:
          item:
            type: string
          tags:
            type: array
            items:
              type: string
          title:
            type:
            - string
            - 'null'
      - type: object
        description: The plain counts of an entry and the item that was asked about.
        properties:
          lift:
            type:
            - number
            - 'null'
            format: double
            description: '`probability` over the share of all users who have this item.'
          probability:
            type:
            - number
            - 'null'
            format: double
            description: '`support` as a share of the users of the item that was asked about.'
          support:
            type:
            - integer
            - 'null'
            format: int32
            description: |-
              For `together` and `next`: how many users had both in one basket or session, or this one afterwards. This and
              the next two are left out where the entry comes only from a new item's text.
            minimum: 0
      - type: object
        required:
        - similarity
        properties:
          similarity:
            type: number
            format: float
            description: From −1 to 1, and nearer 0 for an item with few users. From 0 to 1 for `together` and `next`.
    SimilarItems:
      allOf:
      - type: object
        required:
        - item
        - tags
        properties:
          item:
            type: string
          tags:
            type: array
            items:
              type: string
          title:
            type:
            - string
            - 'null'
      - type: object
        required:
        - items
        - model_version
        properties:
          items:
            type: array
            items:
              $ref: '#/components/schemas/SimilarItem'
            description: The nearest first. Empty if nobody took the item and it reads like no other.
          model_version:
            type: string
      example:
        item: '8'
        items:
        - item: '3'
          similarity: 0.71
          tags:
          - Mystery
          title: The Quiet Alibi
        model_version: 5d0c8e1f2a9b3c47
        tags:
        - Mystery
        title: The Salt Lantern
    SimilarUser:
      type: object
      required:
      - user
      - similarity
      properties:
        similarity:
          type: number
          format: double
          description: Above 0, and at most 1.
        user:
          type: string
    SimilarUsers:
      allOf:
      - type: object
        required:
        - model_version
        properties:
          model_version:
            type: string
          warnings:
            type: array
            items:
              type: string
            description: Says so if this process holds only some of the users.
      - type: object
        required:
        - user
        - users
        properties:
          user:
            type: string
          users:
            type: array
            items:
              $ref: '#/components/schemas/SimilarUser'
            description: The nearest first. Nobody is listed who has no item in common with them.
    Stats:
      type: object
      required:
      - users
      - items
      - ratings
      - stray_ratings
      - events
      - comparisons
      - preferences
      - preference
      - histograms
      - model
      - model_version
      - read_only
      properties:
        comparisons:
          type: integer
          minimum: 0
        events:
          type: integer
          minimum: 0
        histograms:
          $ref: '#/components/schemas/Histograms'
          description: Of the data that the model was fitted to.
        items:
          type: integer
          minimum: 0
        model:
          $ref: '#/components/schemas/ModelState'
        model_version:
          type: string
        preference:
          oneOf:
          - $ref: '#/components/schemas/PreferenceSource'
            description: What a request goes by unless it chooses. Null if the data lacks it.
          - type: 'null'
        preferences:
          type: array
          items:
            $ref: '#/components/schemas/PreferenceSource'
          description: What a request's `preference` can choose.
        ratings:
          type: integer
          minimum: 0
        read_only:
          type: boolean
          description: Whether a file is served, so that writes are refused.
        stray_ratings:
          type: integer
          format: int64
          description: Fitted ratings whose score is not a level, and that count for the nearest one.
          minimum: 0
        users:
          type: integer
          minimum: 0
    StoredUser:
      type: object
      description: At least one of the first five. A `ranking` goes with neither `ratings` nor `top`.
      properties:
        comparisons:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Ranking'
          description: Separate small rankings, which may contradict each other.
        history:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/HistoryEntry'
          description: Their events, oldest first.
        ordered:
          type:
          - boolean
          - 'null'
          description: False says that the entries of `history` with no time are in no order.
        ranking:
          oneOf:
          - $ref: '#/components/schemas/Ranking'
          - type: 'null'
        ratings:
          oneOf:
          - $ref: '#/components/schemas/Scores'
          - type: 'null'
        top:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: Their favourites of all that they know, best first.
      additionalProperties: false
      example:
        ratings:
          '1': 5
          '2': 3
    Upload:
      type: string
      format: binary
      description: A file's bytes.
      example: |
        user,item,rating
        ada,1,5
        ada,2,3
    UserEvent:
      type: object
      required:
      - user
      properties:
        count:
          type:
          - number
          - 'null'
          format: double
          description: 1 unless given.
          exclusiveMinimum: 0
        event:
          type:
          - string
          - 'null'
          description: Its kind, such as `view` or `purchase`. The setting `model.event_weights` says what each counts for.
          maxLength: 128
          minLength: 1
        id:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: Of a user's events with the same id, item and kind, one is stored, so an order's number can name all its lines.
          - type: 'null'
        item:
          oneOf:
          - $ref: '#/components/schemas/Id'
            description: Exactly one of `item` and `items` is needed.
          - type: 'null'
        items:
          type:
          - array
          - 'null'
          items:
            $ref: '#/components/schemas/Id'
          description: One event for each, all at one time, such as a basket or the tiles of a list that was seen.
          minItems: 1
        rating:
          type:
          - number
          - 'null'
          format: double
          description: Also sets the user's rating of the item, unless they have rated it at a later time.
        time:
          oneOf:
          - $ref: '#/components/schemas/Moment'
            description: The server's clock unless given.
          - type: 'null'
        user:
          $ref: '#/components/schemas/Id'
        value:
          type:
          - number
          - 'null'
          format: double
          description: Money. Several `items` share it equally.
      additionalProperties: false
    UserIds:
      type: object
      required:
      - users
      - total
      properties:
        next:
          type:
          - string
          - 'null'
          description: The `after` of the next page, or null on the last.
        total:
          type: integer
          description: On all pages.
          minimum: 0
        users:
          type: array
          items:
            type: string
          description: In byte order.
    UserMap:
      type: object
      required:
      - density
      - x
      - y
      - users
      - eligible_users
      - item_count
      - preference
      - model_version
      properties:
        density:
          type: array
          items:
            type: array
            items:
              type: number
              format: double
          description: The smoothed share of the sample in each cell. Rows ascend in `y`, and columns in `x`.
        eligible_users:
          type: integer
          description: The users who ranked at least two of the items.
          minimum: 0
        item_count:
          type: integer
          minimum: 0
        model_version:
          type: string
        preference:
          $ref: '#/components/schemas/PreferenceSource'
        users:
          type: integer
          description: The size of the sample.
          minimum: 0
        x:
          $ref: '#/components/schemas/MapAxis'
        y:
          $ref: '#/components/schemas/MapAxis'
      example:
        density:
        - - 0.4
          - 0.1
        - - 0.2
          - 0.3
        eligible_users: 1480
        item_count: 100
        model_version: 5d0c8e1f2a9b3c47
        preference: stated
        users: 1000
        x:
          explained: 0.12
          from: -9.5
          high:
          - item: '8'
            tags: []
            title: The Salt Lantern
          low: []
          to: 11.0
        y:
          explained: 0.08
          from: -7.1
          high: []
          low:
          - item: '3'
            tags: []
            title: The Tin Comet
          to: 8.4
    UserPatch:
      type: object
      required:
      - ratings
      properties:
        ratings:
          type: object
          description: Null removes a rating.
          additionalProperties:
            type:
            - number
            - 'null'
            format: double
          propertyNames:
            type: string
      additionalProperties: false
      example:
        ratings:
          '1': 4
          '2': null
  securitySchemes:
    key:
      type: http
      scheme: bearer
tags:
- name: model
  description: Answers for one person, or for the population
- name: analytics
  description: What the population prefers
- name: data
  description: Stored users and items
- name: operations
  description: Probes and metrics
