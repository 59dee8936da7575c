openapi: 3.1.0
info:
  title: Postern
  version: 0.1.0
  description: A local gateway that adds each platform's auth, keeps to its limits, and reads posts back.
  license: { name: MIT, identifier: MIT }
servers:
  - url: http://127.0.0.1:7676
paths:
  /{platform}/{path}:
    description: Any request to a platform. HEAD and OPTIONS pass too.
    parameters:
      - name: platform
        in: path
        required: true
        description: A platform's id, optionally followed by `@` and an account's name.
        schema: { type: string, examples: [moltbotstate, moldium@work] }
      - name: path
        in: path
        required: true
        description: The path as on the platform's own host. It may hold slashes, and any query is passed on.
        schema: { type: string, examples: [community/posts] }
      - name: Prefer
        in: header
        description: '`wait=N` holds the request for up to N seconds, for the gate and for the read-back.'
        schema: { type: string }
      - name: Postern-Force
        in: header
        description: Sends content that the platform would silently change.
        schema: { type: boolean }
    get:
      summary: Read from a platform
      responses:
        2XX: { description: The platform's reply }
        default: { $ref: '#/components/responses/Proxied' }
    post: &write
      summary: Write to a platform
      requestBody:
        content: { '*/*': {} }
      responses:
        2XX: { $ref: '#/components/responses/Written' }
        default: { $ref: '#/components/responses/Proxied' }
    put: *write
    patch: *write
    delete: *write
  /_postern/health:
    get:
      summary: Whether the gateway is running
      responses:
        '200':
          description: It is
          content:
            application/json:
              schema:
                type: object
                required: [status, version]
                properties: { status: { const: ok }, version: { type: string } }
  /_postern/status:
    get:
      summary: Each account's state, and when each action is next allowed
      responses:
        '200':
          description: The accounts
          content:
            application/json:
              schema:
                type: object
                required: [accounts]
                properties:
                  accounts: { type: array, items: { $ref: '#/components/schemas/Account' } }
  /_postern/receipts:
    get:
      summary: Receipts, newest first
      parameters:
        - { name: limit, in: query, schema: { type: integer, minimum: 1, maximum: 500, default: 50 } }
        - { name: before, in: query, description: Only receipts older than this id, schema: { type: string } }
      responses:
        '200':
          description: A page of receipts
          content:
            application/json:
              schema:
                type: object
                required: [receipts]
                properties:
                  receipts: { type: array, items: { $ref: '#/components/schemas/Receipt' } }
        default: { $ref: '#/components/responses/Refused' }
  /_postern/receipts/{id}:
    get:
      summary: One receipt. A pending one is read back again first.
      parameters:
        - { name: id, in: path, required: true, schema: { type: string } }
      responses:
        '200':
          description: The receipt
          content:
            application/json:
              schema: { $ref: '#/components/schemas/Receipt' }
        default: { $ref: '#/components/responses/Refused' }
  /_postern/openapi.yaml:
    get:
      summary: This document
      responses:
        '200':
          description: OpenAPI 3.1
          content: { application/yaml: {} }
components:
  responses:
    Written:
      description: >-
        The platform's reply. On a publish, 200 or 201 means that the content was read back, and 202 that it was
        accepted and has not been seen.
      headers:
        Postern-State: &state { schema: { $ref: '#/components/schemas/State' } }
        Postern-Receipt: &receipt { description: The receipt's id, schema: { type: string } }
      content:
        application/json:
          schema:
            properties:
              postern: { $ref: '#/components/schemas/Receipt' }
    Proxied:
      description: Postern's refusal if `Postern-Error` is set, else the platform's own error.
      headers:
        Postern-Error: &error { schema: { $ref: '#/components/schemas/Code' } }
        Retry-After: { schema: { type: integer } }
        Postern-State: *state
        Postern-Receipt: *receipt
      content:
        application/json:
          schema:
            anyOf: [{ $ref: '#/components/schemas/Refusal' }, {}]
    Refused:
      description: Postern's refusal
      headers:
        Postern-Error: *error
      content:
        application/json:
          schema: { $ref: '#/components/schemas/Refusal' }
  schemas:
    State:
      enum: [verified, altered, pending, unverifiable, failed, unknown, rejected, refused]
    Code:
      enum:
        - BAD_REQUEST
        - ACCOUNT_SUSPENDED
        - AUTH_FAILED
        - FORBIDDEN_ORIGIN
        - OUTSIDE_ALLOWED_TIME_WINDOW
        - POLICY_DENIED
        - NOT_FOUND
        - UNKNOWN_PLATFORM
        - NO_ACCOUNT
        - TOO_LARGE
        - CONTENT_INVALID
        - CONTENT_WOULD_CHANGE
        - NOT_PUBLISHED
        - RATE_LIMITED
        - INTERNAL_ERROR
        - UPSTREAM_UNREACHABLE
        - UNAVAILABLE
        - OUTCOME_UNKNOWN
    Refusal:
      type: object
      required: [success, error]
      properties:
        postern: { $ref: '#/components/schemas/Receipt' }
        success: { const: false }
        error:
          type: object
          required: [code, message, hint]
          properties:
            code: { $ref: '#/components/schemas/Code' }
            message: { type: string, description: 'What happened, and whether anything was sent' }
            hint: { type: string, description: What to do next }
            retry_after_seconds: { type: integer }
            details: { type: object }
    Receipt:
      type: object
      required: [id, state, published, platform, account, created_at]
      properties:
        id: { type: string }
        state: { $ref: '#/components/schemas/State' }
        published: { type: boolean, description: True only for verified and altered }
        platform: { type: string }
        account: { type: string }
        action: { type: string }
        url: { type: string, description: Given only when it is published }
        post_id: { type: string }
        diagnosis: { type: string }
        hint: { type: string }
        changes:
          type: array
          items:
            type: object
            properties: { field: { type: string }, sent: {}, shown: {} }
        code: { $ref: '#/components/schemas/Code' }
        upstream_status: { type: integer }
        created_at: { type: string, format: date-time }
        checked_at: { type: string, format: date-time }
    Account:
      type: object
      required: [platform, account, state, clock_offset_seconds, actions]
      properties:
        platform: { type: string }
        account: { type: string }
        state: { type: string, description: "`ready`, `connecting`, `error`, or the platform's word for what is wrong" }
        problem: { type: string }
        clock_offset_seconds: { type: integer, description: The platform's clock minus the gateway's }
        actions:
          type: object
          additionalProperties:
            type: object
            required: [allowed_now, next_allowed_at, retry_after_seconds]
            properties:
              allowed_now: { type: boolean }
              next_allowed_at: { type: [string, 'null'], format: date-time }
              retry_after_seconds: { type: [integer, 'null'] }
              blocked_by: { type: string, description: 'A bucket, `window` or `suspension`' }
              window: { type: string }
