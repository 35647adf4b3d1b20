# Publishes the book at each push to the default branch.
# Once, in the repository's Settings > Pages, choose "GitHub Actions" as the source.
name: Publish the book

on: [push, workflow_dispatch]

permissions:
  contents: read

# One run at a time on each branch, so that a slow build cannot finish after a later one.
concurrency: pages-${{ github.ref }}

jobs:
  build:
    if: github.ref_name == github.event.repository.default_branch
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
      # If a download fails, its chapter shows its stored outputs and says so.
      - run: make data
        continue-on-error: true
      - run: make book
        env:
          PA_SSM_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
      - uses: actions/upload-pages-artifact@v5
        with:
          path: _build/html

  deploy:
    needs: build
    runs-on: ubuntu-latest
    permissions:
      contents: read
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      # An old run can be started again by hand.
      - id: newest
        name: Deploy only the branch's last commit
        env:
          GH_TOKEN: ${{ github.token }}
        run: |
          last=$(gh api "repos/$GITHUB_REPOSITORY/git/ref/heads/$GITHUB_REF_NAME" --jq .object.sha)
          if [ "$last" = "$GITHUB_SHA" ]; then
            echo "deploy=true" >>"$GITHUB_OUTPUT"
          else
            echo "::notice::Not deployed, because the branch has moved on to $last."
          fi
      - id: deployment
        if: steps.newest.outputs.deploy == 'true'
        uses: actions/deploy-pages@v5
